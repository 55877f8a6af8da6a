import { HeddleError } from './error.ts';

/**
 * What differs between the versions of Heddle's model of Node. A package records the version that made it, and replays
 * under that version's rules, so that it keeps its trace hash. Code asks for a rule by name, and never for a version.
 */
export interface ModelRules {
  /** Once in a run, a move of the clock may hold up a reading for all the slack. Skews have taken its place. */
  readonly stalls: boolean;
  /** A port's waiting messages come in one batch, with no other task between them. */
  readonly drainsPorts: boolean;
  /** A thread that has run out of work takes the wakes of `waitAsync` that are queued before it ends. */
  readonly deliversLastWakes: boolean;
  /** A worker's error may come in the same task as its exit, as its messages may. */
  readonly abruptErrors: boolean;
  /** Small Buffers are cut from a pool. */
  readonly poolsBuffers: boolean;
  /** Where the chunks of standard input end is a choice. */
  readonly splitsStdin: boolean;
  /** A thread gives a `caveat` hint where it leans on an assumption of the model. */
  readonly notesCaveats: boolean;
  /** `Temporal.Now` is virtual, and what Heddle does not know of Node is refused. Before, it was Node's own or absent. */
  readonly vetsBuiltins: boolean;
  /** A worker obeys the NODE_OPTIONS of its environment, and `--unhandled-rejections`. */
  readonly workerOptions: boolean;
  /** Timers that are due together run list by list, one for each delay, and an interval counts from its last start. */
  readonly timerLists: boolean;
  /** Long computations and slow native calls take time. */
  readonly workTakesTime: boolean;
  /** A thread asks again for a clock that it has read since its last request, so that time can pass within a task. */
  readonly rereadsClock: boolean;
  /** `process.noDeprecation`, `--no-deprecation` and `--no-warnings` silence warnings. */
  readonly quietsWarnings: boolean;
  /** The network's modules work, and so read the virtual clock and set virtual timers even with no socket. */
  readonly hasNetwork: boolean;
  /** `child_process` and `cluster` work, and asking after another pid is a step. */
  readonly hasProcesses: boolean;
  /** The loader marks its own opens, so that no fault strikes them. */
  readonly sparesLoader: boolean;
}

const VERSIONS: readonly ModelRules[] = [
  {
    stalls: true,
    drainsPorts: false,
    deliversLastWakes: false,
    abruptErrors: false,
    poolsBuffers: false,
    splitsStdin: false,
    notesCaveats: false,
    vetsBuiltins: false,
    workerOptions: false,
    timerLists: false,
    workTakesTime: false,
    rereadsClock: false,
    quietsWarnings: false,
    hasNetwork: false,
    hasProcesses: false,
    sparesLoader: false,
  },
  {
    stalls: false,
    drainsPorts: true,
    deliversLastWakes: true,
    abruptErrors: true,
    poolsBuffers: true,
    splitsStdin: true,
    notesCaveats: true,
    vetsBuiltins: true,
    workerOptions: true,
    timerLists: true,
    workTakesTime: true,
    rereadsClock: true,
    quietsWarnings: true,
    hasNetwork: true,
    hasProcesses: true,
    sparesLoader: true,
  },
];

/** The version that new runs use. */
export const MODEL_VERSION: number = VERSIONS.length;

export function modelRulesOf(version: number): ModelRules {
  const rules = VERSIONS[version - 1];
  if (rules !== undefined) return rules;
  const versions = `version ${version} of the model of Node; this one has up to ${MODEL_VERSION}`;
  throw new HeddleError('too-new', `This run was made by a newer Heddle (${versions}). Update Heddle to replay it.`);
}
