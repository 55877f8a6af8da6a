import { parentOf, type ThreadName } from '../protocol/names.ts';
import type { Location } from '../protocol/source.ts';
import type { Blocked, Step } from '../protocol/trace.ts';
import { listOf } from '../protocol/wording.ts';
import type { Describer } from './describe.ts';
import { type CellHistory, Locks } from './locks.ts';
import { stretchOf } from './names.ts';
import { processWait } from './processes.ts';

/** A thread that another is waiting for. */
export interface Holder {
  readonly thread: ThreadName;
  /** Where it took the lock or wrote the value, or for a worker, where it was started. */
  readonly step: number;
  readonly fate: 'alive' | 'exited' | 'terminated';
}

export interface Wait {
  readonly thread: ThreadName;
  readonly on: Blocked['on'];
  /** The thread's last step, or -1. */
  readonly step: number;
  readonly location: Location | undefined;
  /** The lock or memory that it waits on. */
  readonly resource: string | undefined;
  readonly isLock: boolean;
  readonly holders: readonly Holder[];
  /** A notify that came before the thread slept, and so did not wake it. */
  readonly missed: number | undefined;
  /** All of that in words that follow the thread's name. */
  readonly text: string;
}

/** The edges go from each `thread` to its `holders`. */
export interface WaitGraph {
  readonly waits: readonly Wait[];
  /** Threads that each wait for the next, and the last for the first. Empty if there is no such ring. */
  readonly cycle: readonly ThreadName[];
}

/** What the `blocked` threads are waiting for after all of `describer.steps`. */
export function waitGraph(describer: Describer, blocked: readonly Blocked[]): WaitGraph {
  const locks = new Locks(
    describer.steps,
    blocked.flatMap(({ request }) => stretchOf(request) ?? []),
  );
  const lastSteps = new Map<ThreadName | undefined, Step>();
  const spawns = new Map<ThreadName, Step>();
  for (const step of describer.steps) {
    if (step.type !== 'effect') lastSteps.set(step.thread, step);
    if (step.request?.kind === 'spawn') spawns.set(step.request.thread, step);
  }
  const fateOf = (thread: ThreadName): Holder['fate'] => {
    const last = lastSteps.get(thread);
    return last?.type === 'kill' ? 'terminated' : last?.request?.kind === 'exit' ? 'exited' : 'alive';
  };
  const holderAt = ({ thread = '', index }: Step): Holder => ({ thread, step: index, fate: fateOf(thread) });

  const waits = blocked.map(({ thread, on, request, call }): Wait => {
    const site = on === 'events' ? undefined : describer.sites.site(request.site);
    const location = site && { file: site.file, line: site.line, column: site.column };
    const step = lastSteps.get(thread)?.index ?? -1;
    const wait = { thread, on, step, location, resource: undefined, isLock: false, holders: [], missed: undefined };
    if (on === 'await') {
      const so = call === undefined ? '' : `, so ${call} never finishes and Node exits as if all were well`;
      return { ...wait, text: `awaits a promise that nothing is left to settle${so}` };
    }
    if (on === 'loop') return { ...wait, text: 'is in an endless loop' };
    if (on === 'events') {
      const workers = [...spawns].filter(([name]) => parentOf(name) === thread && fateOf(name) === 'alive');
      const holders = workers.map(([name, spawn]): Holder => ({ thread: name, step: spawn.index, fate: 'alive' }));
      const expected = describer.traffic.expectation(thread);
      const isExpecting = expected !== undefined && (holders.length === 0 || expected.awaits === 'reply');
      const running = holders.map((holder) => holder.thread);
      const onProcess = processWait(describer.steps, thread, request, running);
      if (onProcess !== undefined && (onProcess.isBlocked || !isExpecting)) {
        const location = onProcess.step && describer.location(onProcess.step);
        return { ...wait, holders, location, text: onProcess.text };
      }
      if (isExpecting) {
        const location = describer.location(describer.steps[expected.step]);
        return { ...wait, location, text: expected.text };
      }
      const awaited = holders.length > 0 ? listOf(running) : 'a message';
      return { ...wait, holders, text: `is idle, waiting for ${awaited}` };
    }

    const stretch = stretchOf(request);
    if (stretch === undefined) return { ...wait, text: 'keeps polling for something that does not change' };
    const cell = locks.cell(stretch) as CellHistory;
    const object = locks.wanted.get(thread);
    const resource = object ? describer.names.object(object.hint) : describer.names.of(stretch);
    const owners = object?.holders ?? (cell.taken && cell.contenders.has(thread) ? [cell.taken] : []);
    if (owners.length > 0) {
      const holders = owners.map(holderAt);
      const text = `${on === 'spin' ? 'spins' : 'waits'} for ${object ? '' : 'the lock '}${resource}, ${heldBy(holders, thread)}`;
      return { ...wait, resource, isLock: true, holders, text };
    }
    if (on === 'spin') {
      const { written } = cell;
      const holders = written === undefined || written.thread === thread ? [] : [holderAt(written)];
      const value =
        written === undefined ? 'which nobody has changed' : `which ${written.thread} set to ${written.access?.after}`;
      return { ...wait, resource, holders, text: `spins on ${resource}, ${value}` };
    }
    const unheard = object ? object.unheard : cell.notified?.answer === 0 ? cell.notified : undefined;
    const missed = unheard !== undefined && unheard.index < step && unheard.thread !== thread ? unheard : undefined;
    const why =
      missed === undefined ? 'and nobody wakes it' : `but the last notify, by ${missed.thread}, came before that`;
    return {
      ...wait,
      resource,
      isLock: object?.isLock ?? false,
      missed: missed?.index,
      text: `sleeps on ${resource}, ${why}`,
    };
  });
  return { waits, cycle: cycleOf(waits) };
}

function heldBy(holders: readonly Holder[], waiter: ThreadName): string {
  const [{ thread, fate }] = holders;
  if (holders.length > 1) return `held by ${listOf(holders.map((holder) => holder.thread))}`;
  if (fate === 'alive') return thread === waiter ? 'which it holds itself' : `held by ${thread}`;
  return `which ${thread} held when it ${fate === 'exited' ? 'exited' : 'was terminated'}`;
}

function cycleOf(waits: readonly Wait[]): ThreadName[] {
  const byThread = new Map(waits.map((wait) => [wait.thread, wait]));
  const cleared = new Set<ThreadName>();
  const search = (thread: ThreadName, path: readonly ThreadName[]): ThreadName[] => {
    if (path.includes(thread)) return path.slice(path.indexOf(thread));
    if (cleared.has(thread)) return [];
    for (const holder of byThread.get(thread)?.holders ?? []) {
      const cycle = search(holder.thread, [...path, thread]);
      if (cycle.length > 0) return cycle;
    }
    cleared.add(thread);
    return [];
  };
  return waits.map((wait) => search(wait.thread, [])).find((cycle) => cycle.length > 0) ?? [];
}
