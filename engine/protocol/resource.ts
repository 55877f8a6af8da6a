import type { Disk } from './disk.ts';
import { HeddleError } from './error.ts';
import type { Faults } from './fault.ts';
import type { Gateway, Reply } from './gateway.ts';
import type { ThreadName } from './names.ts';
import type { Program } from './program.ts';
import type { Bytes } from './scalar.ts';
import type { Shape } from './shape.ts';
import type { PipeUse, Transfer } from './traffic.ts';

// A resource is state outside the threads that they use through calls, such as the files. The engine knows one only
// through these interfaces. docs/architecture.md says how to add one.

/** One call on a resource, as JSON. Only the resource knows its other fields. */
export interface ResourceCall {
  readonly op: string;
}

export interface ResourceUse {
  readonly resource: string;
  readonly call: ResourceCall;
}

/** What can be said of a call without carrying it out. */
export interface Traits {
  /** The kind of call. Calls with one label from one line count as the same thing to a search. */
  readonly label: string;
  /** What it acts on, in a form that is the same in every schedule. */
  readonly subject: string;
  /** The data that it hands over, which counts against the limits. */
  readonly payload: Bytes;
  /** Whether it is not meant to change anything that the program can see. */
  readonly observesOnly: boolean;
  /** How many plain memory accesses take as long to model. */
  readonly cost: number;
}

/** What every part of Heddle knows of a resource. */
export interface Definition<Call extends ResourceCall = ResourceCall> {
  /** It stands for the kind of a blocking call in trace hashes and bug libraries, so it never changes. */
  readonly name: string;
  /** What a package may hold. */
  readonly shape: Shape<Call>;
  /** Whether payloads are in the trace hash. Not if they can differ between versions of Node. */
  readonly hashesPayloads: boolean;
  /** What people call it, if its calls come from the running Node's own code and so change with its version. */
  readonly followsNode?: string;
  traits(call: Call): Traits;
  /** Whether what one call writes under this name is data that a later one reads, so that the two communicate. */
  carriesData(name: string): boolean;
  /** Whether an event is a formality, such as a handshake's, which most simulations let happen as soon as it can. */
  isFormality?(value: unknown): boolean;
  /** Whether writing this name says only that a call looked, and had to be ordered against changes. */
  isLook?(name: string): boolean;
  /** Background calls of one queue take effect in order, even after their thread has ended, and have no `done`. */
  queueOf?(call: Call): string;
  /** Whether a queued call is part of a handshake, as `isFormality` says of an event. */
  isFormalCall?(call: Call): boolean;
  /** For a call that carries passwords: those, and the call as a package holds it. */
  conceal?(call: Call): { readonly call: Call; readonly credentials: readonly Bytes[] } | undefined;
  /** For a blocking call that listens at a port, or is refused at one. `result` is JSON. */
  contactOf?(call: Call, result: string): Contact | undefined;
}

export interface Contact {
  readonly listens: boolean;
  readonly port: number;
  /** As `--connect` takes it. */
  readonly address: string;
}

/** What a resource's first state is made from. */
export interface Setting extends Pick<Program, 'epoch' | 'tmpdir' | 'ignoresCase' | 'modelVersion'> {
  readonly disk: Disk;
  /** The entry file. */
  readonly file?: string;
  /** The real services, if the user has allowed any. */
  readonly gateway?: Gateway | undefined;
  /** What they replied in the run that is being repeated. With these, the gateway is not asked. */
  readonly replies?: readonly Reply[] | undefined;
}

export function settingOf({ file, epoch, tmpdir, ignoresCase, modelVersion }: Program, disk: Disk): Setting {
  return { disk, file, epoch, tmpdir, ignoresCase, modelVersion };
}

/**
 * The step in which a call takes effect. Two calls must commute exactly, unless one writes a name that the other reads
 * or writes: proofs rest on that. Names begin with the resource's own and a colon.
 */
export interface StepContext {
  /** The time to stamp things with, in ms after the `epoch`. */
  readonly now: number;
  /** The thread that made the call. */
  readonly thread: ThreadName;
  /** Undefined unless the user has asked for faults. */
  readonly faults?: Faults | undefined;
  read(name: string): void;
  write(name: string): void;
  /** Notes that the result shows a time that was stamped in this run. */
  showsStamp(): void;
  /** Queues JSON for a thread's event loop. The events of one lane arrive in order, and none is ever taken back. */
  deliver(thread: ThreadName, lane: string, value: unknown): void;
  /**
   * Queues an event whose value the model's `take` works out only when the thread takes it, as a socket is read only
   * then. A lane has one such event at most, and no others. `expected` is its value, if that is known already.
   * It does not come before the thread's poll phase number `earliest`, nor before `delay` ms have passed.
   */
  signal(thread: ThreadName, lane: string, expected?: unknown, earliest?: number, delay?: number): void;
  /** Takes back a signal to the step's own thread. */
  withdraw(lane: string): void;
  /** Ends the process whose main thread this is, as the signal of this name and number does. */
  kill(process: ThreadName, signal: string, number: number): void;
}

/** What a resource's calls do. Snapshots share states, so none is ever changed in place. */
export interface Model<State = unknown, Call extends ResourceCall = ResourceCall> {
  readonly name: string;
  initial(setting: Setting): State;
  /** `result` is JSON. */
  apply(state: State, call: Call, step: StepContext): { readonly state: State; readonly result: unknown };
  /** `step.thread` takes a signal. `result` is the value of its event. `nextPoll` numbers its next poll phase. */
  take?(
    state: State,
    lane: string,
    step: StepContext,
    nextPoll: number,
  ): { readonly state: State; readonly result: unknown };
  /** `step.thread`, a worker or a child process's main thread, has ended with `code`. */
  release?(state: State, step: StepContext, code: number): State;
  /** For the one resource that is really outside the machine. */
  readonly outside?: Outside<State>;
}

export interface Outside<State> {
  /** Whether an event may come with no further call. */
  isAwaited(state: State): boolean;
  /** Time is about to jump by `ms`, or with null to stand still for good. `waitedMs` is set if an event came first. */
  wait(state: State, ms: number | null, step: StepContext): { readonly state: State; readonly waitedMs?: number };
  replies(state: State): Reply[];
  /** How far the program's wall clock has been put forward, so as not to be behind a service's. */
  leadMs(state: State): number;
}

/** The real thing behind a live run. It has no snapshots, so it keeps its own state. */
export interface RealModel<Call extends ResourceCall = ResourceCall> extends Model<null, Call> {
  close(): void;
}

/** How a resource's calls read and draw for people. `result` is what its model gave. */
export interface Words<Call extends ResourceCall = ResourceCall, Result = unknown> {
  readonly name: string;
  /** What it is called in a sentence: `file`. */
  readonly noun: string;
  /** Such as `write "42" to count.txt`. */
  action(call: Call): string;
  /** The same after the name of who does it: `writes "42" to count.txt`. */
  intent(call: Call): string;
  /** The same with what came of it: `reads "42" from count.txt`. */
  told(call: Call, result: Result): string;
  /** The short names of what it acts on, the main one first. */
  subjects(call: Call): readonly string[];
  /** The value that it writes or reads, in at most `longest` characters, for the timeline. */
  value(call: Call, result: Result, longest: number): string;
  /** What a call that only looks has found, if that is not its `value`. */
  finding?(call: Call, result: Result, longest: number): string | undefined;
  /** Such as `receives 3 from the queue`, for an event that the model delivered. */
  received?(value: unknown): string;
  /** Whether an event is there only because of an earlier fault. */
  showsFault?(value: unknown): boolean;
  /** For a resource with connections: what a call puts on one. The analyses then read the data, and have words for it. */
  transfer?(call: Call, result: Result): Transfer | undefined;
  pipeUse?(call: Call, result: Result): PipeUse | undefined;
  /** The same for what an event finds there. */
  arrived?(lane: string, value: unknown): Transfer | undefined;
  /** The code of the error that a call ended in. */
  errorOf?(result: Result): string | undefined;
  /** Whether a name says that something exists, so that a call can fail because another one wrote it. */
  isExistence?(name: string): boolean;
  /** Whether a story leaves the call out. */
  isQuiet?(call: Call): boolean;
  /** Whether a reader takes the call for granted if it succeeds. `changes` says that it wrote data. */
  isRoutine?(call: Call, changes: boolean): boolean;
  /** Whether it neither reads nor changes anything worth a mark on the timeline. */
  isPlumbing?(call: Call): boolean;
  /** Whether it looks at a thing without reading its contents. */
  isCheck?(call: Call): boolean;
  /** The thing whose contents it reads, or replaces whole, by a name that lasts when they are replaced. */
  contents?(call: Call): { readonly name: string; readonly replaces: boolean } | undefined;
  /** Whether it empties a thing as the first half of writing it. */
  isEmptying?(call: Call): boolean;
}

/** One part of each resource, by name. Each bundle imports only the lists that it needs. */
export class ResourceList<Part extends { readonly name: string }> {
  readonly all: Part[];

  constructor(...parts: Part[]) {
    this.all = parts;
  }

  add(part: Part): void {
    this.all.push(part);
  }

  /** A host uses this in the program's realm, so it calls no method that the program could have patched. */
  get(name: string): Part {
    for (let at = 0; at < this.all.length; at++) if (this.all[at].name === name) return this.all[at];
    throw new HeddleError('internal', `There is no resource called ${name}`);
  }
}
