import { MAIN, pidOf, processOf, type ThreadName } from '../../../protocol/names.ts';
import type { Model, StepContext } from '../../../protocol/resource.ts';
import { EMPTY, entriesOf, get, put, type Table } from '../../table.ts';
import {
  HARMLESS_SIGNALS,
  numberOf,
  PROCESS,
  type ProcessCall,
  type ProcessEvent,
  type ProcessResult,
  SIGNAL_LANE,
} from '../calls.ts';

interface Entry {
  readonly thread: ThreadName;
  /** The thread that started it, until that ends. */
  readonly parent: ThreadName | undefined;
  readonly group: number;
  /** The signals that it listens for. Main says so only once it deals with processes, and its Workers may do so first. */
  readonly handled: readonly string[] | undefined;
  /** The signal that ends it. */
  readonly signal: string | undefined;
  /** Set once it has ended. It stays in the table, as a zombie, until its parent has been told. */
  readonly code: number | undefined;
}

/** By pid. */
type Processes = Table<Entry>;

const entryOf = (thread: ThreadName, parent: ThreadName | undefined, group: number): Entry => ({
  thread,
  parent,
  group,
  handled: thread === MAIN ? undefined : [],
  signal: undefined,
  code: undefined,
});

const ONLY_MAIN: Processes = put<Entry>(EMPTY, String(pidOf(MAIN)), entryOf(MAIN, undefined, pidOf(MAIN)));

/** The table while one step changes it. */
class Draft {
  constructor(
    public state: Processes,
    readonly step: StepContext,
  ) {}

  entry(pid: number): Entry | undefined {
    this.step.read(`process:entry:${pid}`);
    return get(this.state, String(pid));
  }

  set(pid: number, entry: Entry | undefined): void {
    this.step.write(`process:entry:${pid}`);
    this.state = put(this.state, String(pid), entry);
  }

  /** In an order that is the same in equivalent runs. */
  pidsWhere(test: (entry: Entry) => boolean): number[] {
    return [...entriesOf(this.state)].flatMap(([pid, entry]) => (test(entry) ? [Number(pid)] : [])).sort();
  }
}

const isRunning = (entry: Entry | undefined): entry is Entry =>
  entry !== undefined && entry.signal === undefined && entry.code === undefined;

/** A fatal signal stops every thread of its process at once. A listener gets any other when its loop next polls. */
function send(draft: Draft, pid: number, signal: string): void {
  const entry = draft.entry(pid);
  if (signal === '' || !isRunning(entry)) return;
  if (entry.handled === undefined && signal !== 'SIGKILL') {
    draft.step.deliver(entry.thread, SIGNAL_LANE, { type: 'signal', signal, isUndecided: true } satisfies ProcessEvent);
  } else if (entry.handled?.includes(signal)) {
    draft.step.deliver(entry.thread, SIGNAL_LANE, { type: 'signal', signal } satisfies ProcessEvent);
  } else if (!HARMLESS_SIGNALS.includes(signal)) {
    draft.set(pid, { ...entry, signal });
    draft.step.kill(entry.thread, signal, numberOf(signal));
  }
}

function kill(draft: Draft, pid: number, signal: string): ProcessResult {
  if (pid < 0) draft.step.read(`process:group:${-pid}`);
  const pids = pid < 0 ? draft.pidsWhere(({ group }) => group === -pid) : draft.entry(pid) === undefined ? [] : [pid];
  for (const each of pids) send(draft, each, signal);
  return pids.length === 0 ? { error: 'ESRCH' } : {};
}

function carryOut(draft: Draft, call: ProcessCall): ProcessResult {
  const { step } = draft;
  switch (call.op) {
    case 'kill':
      return kill(draft, call.pid, call.signal);
    case 'register':
      step.write(`process:group:${call.group}`);
      draft.set(pidOf(call.thread), entryOf(call.thread, step.thread, call.group));
      return {};
    case 'handle': {
      const pid = pidOf(step.thread);
      draft.set(pid, { ...(draft.entry(pid) as Entry), handled: call.signals });
      return {};
    }
    case 'parent':
      return isRunning(draft.entry(call.pid)) ? {} : { error: 'ESRCH' };
    case 'print':
      step.write('process:output');
      return {};
  }
}

function reap(draft: Draft, pid: number): void {
  draft.step.write(`process:group:${draft.entry(pid)?.group}`);
  draft.set(pid, undefined);
}

/** The program's processes, their signals and their ends. The machine runs their threads. */
export const PROCESS_MODEL: Model<Processes, ProcessCall> = {
  name: PROCESS,
  initial: () => ONLY_MAIN,
  apply(state, call, step) {
    const draft = new Draft(state, step);
    const result = carryOut(draft, call);
    return { state: draft.state, result };
  },
  take(state, thread, step) {
    const draft = new Draft(state, step);
    const { code = 0, signal = '' } = draft.entry(pidOf(thread)) as Entry;
    reap(draft, pidOf(thread));
    return { state: draft.state, result: { type: 'exit', thread, code, signal } satisfies ProcessEvent };
  },
  release(state, step, code) {
    if (state === ONLY_MAIN) return state;
    const draft = new Draft(state, step);
    const { thread } = step;
    for (const pid of draft.pidsWhere(({ parent }) => parent === thread)) {
      const orphan = draft.entry(pid) as Entry;
      if (orphan.code === undefined) draft.set(pid, { ...orphan, parent: undefined });
      else reap(draft, pid);
    }
    if (processOf(thread) !== thread) return draft.state;
    const entry = draft.entry(pidOf(thread)) as Entry;
    if (entry.parent === undefined) reap(draft, pidOf(thread));
    else {
      draft.set(pidOf(thread), { ...entry, code });
      step.signal(entry.parent, thread);
      if (draft.entry(pidOf(entry.parent))?.handled !== undefined) send(draft, pidOf(entry.parent), 'SIGCHLD');
    }
    return draft.state;
  },
};
