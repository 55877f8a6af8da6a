import type { Motion } from '../../server/contract/index.ts';
import { api } from './connection.ts';
import { focusThread, moveTo, refresh, seek, useCursor } from './cursor.ts';
import { withTrust } from './schedules.ts';
import { setFolder, useSession } from './session.ts';
import { complain } from './ui.ts';

export type Direction = 1 | -1;

export function stepBy(direction: Direction): void {
  const { cursor } = useCursor.getState();
  // From a line stop, the step ahead is the one that the cursor already names.
  seek(cursor.line !== null && direction === 1 ? cursor.step : cursor.step + direction);
}

export function stepInThread(direction: Direction): void {
  const { trace, cursor } = useCursor.getState();
  const step = trace?.stepOfThread(cursor.thread, cursor.step, direction);
  if (step !== undefined) seek(step);
  else moveTo(cursor, `${cursor.thread} has no ${direction === 1 ? 'later' : 'earlier'} step.`);
}

export function stepToSwitch(direction: Direction): void {
  const { trace, cursor } = useCursor.getState();
  if (trace) seek(trace.switchFrom(cursor.step, direction));
}

export function focusNeighbour(direction: Direction): void {
  const { moment, cursor } = useCursor.getState();
  const names = moment?.threads.map(({ name }) => name) ?? [];
  const neighbour = names[names.indexOf(cursor.thread) + direction];
  if (neighbour !== undefined) focusThread(neighbour);
}

export function jumpToSource(): void {
  const { trace, cursor } = useCursor.getState();
  if (cursor.line !== null) {
    travel('source', -1);
    return;
  }
  const source = trace?.timeline.link[cursor.step] ?? -1;
  if (source >= 0) seek(source);
  else moveTo(cursor, 'No earlier step produced this value.');
}

let journeys = Promise.resolve();

/** Steps by line, or continues. Keys pressed in quick succession each start from where the last one arrived. */
export function travel(motion: Motion, direction: Direction): void {
  const go = async (): Promise<void> => {
    const { run, cursor, watchpoints } = useCursor.getState();
    if (run === null) return;
    const { breakpoints } = useSession.getState().folder;
    const arrival = await api.travel({ run, cursor, motion, direction, breakpoints, watchpoints: [...watchpoints] });
    if (useCursor.getState().run === run) moveTo(arrival.cursor, arrival.reason);
  };
  const enqueue = (): void => {
    journeys = journeys.then(go).catch(complain);
  };
  const needsCode = motion !== 'continue' || useSession.getState().folder.breakpoints.length > 0;
  if (needsCode) withTrust(enqueue);
  else enqueue();
}

/** A null condition removes the breakpoint. */
export function setBreakpoint(file: string, line: number, condition: string | null): void {
  const others = useSession.getState().folder.breakpoints.filter((point) => point.file !== file || point.line !== line);
  setFolder({ breakpoints: condition === null ? others : [...others, { file, line, condition }] });
}

export function toggleWatchpoint(place: string): void {
  useCursor.setState(({ watchpoints }) => ({
    watchpoints: watchpoints.includes(place) ? watchpoints.filter((other) => other !== place) : [...watchpoints, place],
  }));
}

export function setWatches(watches: string[]): void {
  setFolder({ watches });
  refresh();
}
