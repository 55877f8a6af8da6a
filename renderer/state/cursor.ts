import { create } from 'zustand';
import type { ThreadName } from '../../engine/protocol/names.ts';
import type { Problem, RunId, RunSummary } from '../../server/contract/index.ts';
import type { Choices, InspectionView, MomentView } from '../../server/contract/moment.ts';
import type { Cursor } from '../../server/contract/timeline.ts';
import { Trace } from '../timeline/trace.ts';
import { api, toProblem } from './connection.ts';
import { Latest } from './latest.ts';
import { mayRun, runOf, useSession } from './session.ts';

/** Inspection reruns a thread, so it waits until the cursor has rested this long. */
const REST_MS = 25;

/** The one cursor that every panel follows, and what has been fetched for it. */
interface CursorState {
  run: RunId | null;
  trace: Trace | null;
  cursor: Cursor;
  moment: MomentView | null;
  /** Only ever for the cursor's own step, since they can be acted on. */
  choices: Choices | null;
  inspection: InspectionView | null;
  /** The cursor that `inspection` describes. */
  inspected: Cursor | null;
  inspectionProblem: Problem | null;
  frame: number;
  /** Why the run cannot be shown. */
  problem: Problem | null;
  /** A word on the last move: the breakpoint that was hit, or what prevented a change. */
  remark: { tone: 'info' | 'prevented'; text: string; step?: number } | null;
  /** Names of watched places. */
  watchpoints: readonly string[];
}

const NOTHING = {
  run: null,
  trace: null,
  cursor: { step: 0, thread: 'main', line: null },
  moment: null,
  choices: null,
  inspection: null,
  inspected: null,
  inspectionProblem: null,
  frame: 0,
  problem: null,
  remark: null,
} as const;

export const useCursor = create<CursorState>(() => ({ ...NOTHING, watchpoints: [] }));

export function useRun(): RunSummary | undefined {
  const id = useCursor((state) => state.run);
  return useSession((session) => session.runs.find((run) => run.id === id));
}

let wantedRun: RunId | null = null;

export function clearRun(): void {
  wantedRun = null;
  useCursor.setState(NOTHING);
}

/** Shows a run, at a step or cursor, or else at its own point of interest. */
export async function selectRun(run: RunId, at?: number | Cursor): Promise<void> {
  wantedRun = run;
  try {
    const shown = useCursor.getState();
    const trace = shown.run === run && shown.trace ? shown.trace : new Trace(await api.timeline({ run }));
    if (wantedRun !== run) return;
    const place = at ?? runOf(run)?.focus ?? 0;
    const cursor = typeof place === 'number' ? cursorAt(trace, place, 'main') : { ...place };
    useCursor.setState({ run, trace, cursor, choices: null, frame: 0, problem: null, remark: null });
    refresh();
  } catch (error) {
    if (wantedRun === run) useCursor.setState({ ...NOTHING, run, problem: toProblem(error) });
  }
}

function cursorAt(trace: Trace, wanted: number, otherwise: ThreadName): Cursor {
  const step = Math.max(0, Math.min(trace.length, Math.floor(wanted)));
  const fault = step === trace.length ? trace.timeline.faults.at(-1) : undefined;
  const thread = trace.threadAt(step) ?? (fault && trace.timeline.threads[fault.lane]) ?? otherwise;
  return { step, thread, line: null };
}

/** Moves to a step, and focuses the thread that takes it. */
export function seek(step: number): void {
  const { trace, cursor } = useCursor.getState();
  if (trace) moveTo(cursorAt(trace, step, cursor.thread));
}

export function focusThread(thread: ThreadName): void {
  moveTo({ step: useCursor.getState().cursor.step, thread, line: null });
}

export function moveTo(cursor: Cursor, reason: string | null = null): void {
  const { cursor: before, choices } = useCursor.getState();
  const remark = reason === null ? null : ({ tone: 'info', text: reason } as const);
  if (cursor.step === before.step && cursor.thread === before.thread && cursor.line === before.line) {
    useCursor.setState({ remark });
    return;
  }
  useCursor.setState({
    cursor,
    remark,
    frame: 0,
    choices: cursor.step === before.step && cursor.line === before.line ? choices : null,
  });
  refresh();
}

const moments = new Latest();
const details = new Latest();
let resting: ReturnType<typeof setTimeout> | undefined;

/** Fetches what the panels show at the cursor: the quick part at once, the rest when the cursor stays. */
export function refresh(): void {
  const { run, cursor } = useCursor.getState();
  if (run === null) return;
  const current = (): boolean => useCursor.getState().run === run && useCursor.getState().cursor === cursor;
  const fail = (error: unknown): void => {
    const problem = toProblem(error);
    if (current() && problem.code !== 'unreachable' && problem.code !== 'stopped') useCursor.setState({ problem });
  };

  const fetchDetails = (): void =>
    details.run(async () => {
      if (current() && mayRun(useSession.getState())) await inspect(run, cursor, current);
      const choices = current() ? await api.choices({ run, cursor }).catch(fail) : undefined;
      if (choices && current()) useCursor.setState({ choices });
    });

  moments.run(async () => {
    try {
      const moment = await api.moment({ run, cursor });
      if (useCursor.getState().run === run) useCursor.setState({ moment, problem: null });
    } catch (error) {
      fail(error);
    }
    clearTimeout(resting);
    resting = setTimeout(fetchDetails, REST_MS);
  });
}

async function inspect(run: RunId, cursor: Cursor, current: () => boolean): Promise<void> {
  const { watches } = useSession.getState().folder;
  try {
    const inspection = await api.inspect({ run, cursor, watches });
    if (current()) useCursor.setState({ inspection, inspected: cursor, inspectionProblem: null });
  } catch (error) {
    if (current()) useCursor.setState({ inspection: null, inspected: cursor, inspectionProblem: toProblem(error) });
  }
}
