import type { ResourceCall } from '../../protocol/resource.ts';
import type { Launch } from './launch.ts';

/** Makers of modules or globals, by name. Each is called at most once in a run, when the program first asks. */
export type Factories = Readonly<Record<string, () => unknown>>;

/** A read or write of one thing in a resource, such as a file. */
export interface ResourceAccess {
  /** Equal for accesses of the same thing. */
  readonly target: string;
  /** The thing, as people are shown it. */
  readonly name: string;
  readonly write: boolean;
  /** What was written, in a few words. Empty for a read. */
  readonly value: string;
}

/** How the inspector lists calls among the reads and writes of async tasks. */
export interface CallAccesses<Call extends ResourceCall = ResourceCall, Result = unknown> {
  of(call: Call): ResourceAccess[];
  /** What a call whose first access is a read found, in a few words. */
  found(call: Call, result: Result): string;
}

/** What crosses in place of a transferred object. `as` names its kind, and the rest is cloned. */
export interface Description {
  readonly as: string;
  /** A MessagePort that is transferred along with it. */
  readonly port?: object;
}

/** A kind of object that a transfer list may name. The receiver makes its own from a description. */
export interface Movable<Value extends object = object, Described extends Description = Description> {
  /** Each `as` that its descriptions may have. */
  readonly tags: readonly Described['as'][];
  is(value: unknown): value is Value;
  /** Takes the object away from this thread. */
  describe(value: Value): Described;
  rebuild(description: Described): object;
}

/** What a resource gives a host: the Node API over its calls, which it makes with `callResource` and `submit`. */
export interface GuestResource {
  /** The resource that its requests name. */
  readonly name: string;
  /** Built-in modules, by name without `node:`. */
  readonly modules: Factories;
  readonly globals: Factories;
  /** Globals that the running Node has only if NODE_OPTIONS has their flag. */
  readonly flaggedGlobals?: readonly { readonly name: string; readonly flag: string; make(): unknown }[];
  readonly movables?: readonly Movable[];
  readonly accesses?: CallAccesses;
  /** For a call that asks something of a server: the lane on which the reply comes. */
  replyLane?(call: ResourceCall): string | undefined;
  /** Begins a thread of a child process, before any of its code. */
  enterChild?(launch: Launch): void;
  /** Takes an event that its model delivered to this thread. It runs as a task. */
  receive?(lane: string, value: unknown): void;
}
