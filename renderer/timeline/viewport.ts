import { create } from 'zustand';
import type { ThreadName } from '../../engine/protocol/names.ts';
import type { TaskLanes } from '../../server/contract/timeline.ts';
import { api } from '../state/connection.ts';
import { useCursor } from '../state/cursor.ts';
import { mayRun, runOf, useSession } from '../state/session.ts';
import { complain } from '../state/ui.ts';

/** The timeline never zooms in further than this many steps across. */
export const FEWEST_STEPS = 10;

/** What part of the run the timeline shows. Step n covers the positions from n to n + 1. */
interface Viewport {
  from: number;
  to: number;
  /** The name of the only place whose steps are shown in full. */
  filter: string | null;
  /** The threads whose async tasks have lanes. */
  opened: readonly ThreadName[];
  tasks: Readonly<Record<ThreadName, TaskLanes>>;
}

export const useViewport = create<Viewport>(() => ({ from: 0, to: 1, filter: null, opened: [], tasks: {} }));

export const extent = (): number => Math.max(FEWEST_STEPS, useCursor.getState().trace?.extent ?? 0);

export function showRange(from: number, span: number): void {
  const width = Math.max(FEWEST_STEPS, Math.min(extent(), span));
  const start = Math.max(0, Math.min(extent() - width, from));
  useViewport.setState({ from: start, to: start + width });
}

export const fitRun = (): void => showRange(0, extent());

/** Zooms, and centres on the cursor if it is in view. */
export function zoomBy(factor: number): void {
  const { from, to } = useViewport.getState();
  const cursor = useCursor.getState().cursor.step + 0.5;
  const pivot = cursor >= from && cursor <= to ? cursor : (from + to) / 2;
  const span = Math.max(FEWEST_STEPS, (to - from) / factor);
  showRange(pivot - span / 2, span);
}

export function panBy(share: number): void {
  const { from, to } = useViewport.getState();
  showRange(from + (to - from) * share, to - from);
}

export function toggleTasks(thread: ThreadName): void {
  const { opened } = useViewport.getState();
  useViewport.setState({
    opened: opened.includes(thread) ? opened.filter((other) => other !== thread) : [...opened, thread],
  });
  loadTasks();
}

function loadTasks(): void {
  const { run, trace } = useCursor.getState();
  const { opened, tasks } = useViewport.getState();
  if (run === null || !mayRun(useSession.getState())) return;
  for (const thread of opened) {
    if (thread in tasks || trace?.laneOf(thread) === undefined) continue;
    api.tasks({ run, thread }).then((lanes) => {
      if (useCursor.getState().run === run)
        useViewport.setState((view) => ({ tasks: { ...view.tasks, [thread]: lanes } }));
    }, complain);
  }
}

const BUG_SPAN = 48;
/** In a longer run, tasks are recorded only when asked for. */
const LONGEST_AUTO_OPENED = 5000;

useCursor.subscribe(({ run, trace, cursor }, before) => {
  const { from, to, opened } = useViewport.getState();
  if (trace !== before.trace) {
    const wasFitted = before.trace === null || to - from >= before.trace.length;
    // In a long run, a bug is a few steps among many.
    if (trace && trace.length > 2 * BUG_SPAN && runOf(run)?.minimised) showRange(cursor.step - BUG_SPAN / 2, BUG_SPAN);
    else if (wasFitted || runOf(run)?.family !== runOf(before.run)?.family) fitRun();
    else showRange(from, to - from);
    // A program with one thread has nothing to show but its tasks.
    const alone = trace?.timeline.threads.length === 1 && trace.length < LONGEST_AUTO_OPENED;
    useViewport.setState({ tasks: {}, opened: alone ? ['main'] : trace === null ? [] : opened });
    if (trace === null) useViewport.setState({ filter: null });
    loadTasks();
  }
  const view = useViewport.getState();
  const span = view.to - view.from;
  if (cursor !== before.cursor && (cursor.step + 1 <= view.from || cursor.step >= view.to)) {
    showRange(cursor.step - span / 2, span);
  }
});

useSession.subscribe((session, before) => {
  if (mayRun(session) && !mayRun(before)) loadTasks();
});
