import { useMemo } from 'react';
import type { Location } from '../../engine/protocol/source.ts';
import { useCursor } from '../state/cursor.ts';
import { useRemote } from '../state/remote.ts';
import { useSession } from '../state/session.ts';
import { useUi } from '../state/ui.ts';
import type { Annotations, Position } from './decorations.ts';

/** Where the focused thread is: the chosen frame once the thread has been inspected, else its next step. */
export function useFocusedLocation(): Location | null {
  return useCursor(({ cursor, moment, inspection, inspected, frame }) => {
    const nextStep = moment?.threads.find(({ name }) => name === cursor.thread)?.location ?? null;
    const inFrame = inspection?.frames[frame]?.location ?? null;
    if (cursor.line !== null) return inFrame ?? nextStep;
    if (inspected !== cursor) return nextStep;
    return frame > 0 ? inFrame : (nextStep ?? inFrame);
  });
}

/** What to draw over a file. A run's lines mean nothing in text that has changed since, so `matches` hides them. */
export function useAnnotations(path: string | null, matches: boolean): Annotations {
  const run = useCursor((state) => state.run);
  const trace = useCursor((state) => state.trace);
  const moment = useCursor((state) => state.moment);
  const thread = useCursor((state) => state.cursor.thread);
  const taskValues = useCursor((state) => (state.inspected === state.cursor ? state.inspection?.inline : undefined));
  const focused = useFocusedLocation();
  const breakpoints = useSession((session) => session.folder.breakpoints);
  const runProblem = useUi((ui) => ui.runProblem);
  const marks = useRemote('marks', run === null ? null : { run }).data;

  return useMemo(() => {
    const here = <T extends { location: Location }>(items: readonly T[] = []): T[] =>
      matches ? items.filter(({ location }) => location.file === path) : [];
    const positions = (moment?.threads ?? []).flatMap(({ name, state, location: own }): Position[] => {
      const location = name === thread ? focused : own;
      if (location === null || state === 'ended') return [];
      return [{ thread: name, tone: trace?.toneOf(name) ?? 0, location, focused: name === thread }];
    });
    const refused = runProblem?.location?.file === path && runProblem.location;
    return {
      positions: here(positions),
      values: here([...(moment?.inline ?? []), ...(taskValues ?? [])]),
      marks: refused ? [{ kind: 'failure', location: refused, text: '' }] : here(marks),
      breakpoints: breakpoints.filter(({ file }) => file === path),
    };
  }, [path, matches, trace, moment, thread, focused, taskValues, marks, breakpoints, runProblem]);
}
