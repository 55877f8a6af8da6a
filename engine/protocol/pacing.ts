/**
 * How a program's steps are handed out. A search runs a program *freely*: it may rerun a thread, and try it ahead. A
 * deterministic mode runs it *paced*: it has to make the same steps on the machine as live, where neither is possible.
 * Every difference between the two is a row here.
 */
export interface Pacing {
  readonly name: 'free' | 'paced';
  /** Requests that no other thread could notice belong to the move before them. Otherwise each is a move. */
  readonly joinsLocalRequests: boolean;
  /** A loop that may be endless is tried ahead, to park it or report it. Otherwise it runs until it is known to be. */
  readonly triesLoopsAhead: boolean;
  /** The schedule alone moves the clock, at any moment. `slack` is then how long timers may hold up input. */
  readonly scheduleMovesClock: boolean;
  /** A thread asks for every reading of a clock, and makes its own fine readings from the coarse ones. */
  readonly asksForEveryReading: boolean;
  /** Standard input is read line by line, since it may be a stream that has not ended. */
  readonly streamsInput: boolean;
  /** The program gives `turn` hints. */
  readonly marksTurns: boolean;
  /** The program gives `caveat` hints. */
  readonly notesCaveats: boolean;
  /** A long search of shared memory, such as `indexOf`, loads the rest of the view. Otherwise it stops at a match. */
  readonly searchLoadsAll: boolean;
}

export const FREE: Pacing = {
  name: 'free',
  joinsLocalRequests: true,
  triesLoopsAhead: true,
  scheduleMovesClock: false,
  asksForEveryReading: false,
  streamsInput: false,
  marksTurns: false,
  notesCaveats: true,
  searchLoadsAll: false,
};

export const PACED: Pacing = {
  name: 'paced',
  joinsLocalRequests: false,
  triesLoopsAhead: false,
  scheduleMovesClock: true,
  asksForEveryReading: true,
  streamsInput: true,
  marksTurns: true,
  notesCaveats: false,
  searchLoadsAll: true,
};

/** For where a pacing crosses between processes, as its name. */
export const PACINGS: Readonly<Record<Pacing['name'], Pacing>> = { free: FREE, paced: PACED };

/** How a program, a set of rules or a source unit stores its pacing. Only this file reads or sets the field. */
export interface HasPacing {
  readonly paced?: boolean;
}

export const pacingOf = ({ paced }: HasPacing): Pacing => (paced ? PACED : FREE);

export function withPacing<Subject extends HasPacing>(subject: Subject, pacing: Pacing): Subject {
  const { paced: _paced, ...free } = subject;
  return (pacing === PACED ? { ...free, paced: true } : free) as Subject;
}
