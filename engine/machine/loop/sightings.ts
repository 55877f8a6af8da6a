import type { PortId, ThreadName } from '../../protocol/names.ts';
import type { Context, State } from '../state.ts';
import type { LinkedStep } from '../step.ts';
import { portName } from './ports.ts';

const NEVER = -1;

/** So many ports are followed at once. Each holds on to a trace. */
const MOST_FOLLOWED = 64;

/**
 * Follows a trace from step `base`, and finds for each step the latest post to one port that has to precede it. Posts
 * to a port are ordered, so one number says it all. Only steps that conflict or enable each other count as ordered,
 * which makes the answer the same in all equivalent runs.
 */
class Sightings {
  last: LinkedStep | undefined;
  readonly byThread = new Map<ThreadName | undefined, number>();
  readonly #byStep: number[] = [];
  readonly #byWrite = new Map<string, number>();
  readonly #byTouch = new Map<string, number>();
  #latest = NEVER;
  /** What the latest global step saw. */
  #floor = NEVER;

  constructor(
    readonly name: string,
    readonly base: number,
  ) {}

  /** Returns false if the trace that ends with `end` does not go on from the steps that have been followed. */
  follow(end: LinkedStep): boolean {
    const fresh: LinkedStep[] = [];
    const from = this.base + this.#byStep.length;
    let step: LinkedStep | undefined = end;
    for (; step !== undefined && step.index >= from; step = step.previous) fresh.push(step);
    if (this.last !== undefined && step !== this.last) return false;
    for (let at = fresh.length - 1; at >= 0; at--) this.#add(fresh[at]);
    this.last = end;
    return true;
  }

  #add(step: LinkedStep): void {
    const { access, cause } = step;
    // As in a footprint, what a local step reads does not count.
    const reads = step.chosen ? [...step.reads] : [];
    const writes = [...step.writes];
    if (access !== undefined) (access.writes ? writes : reads).push(`${access.offset}@${access.buffer}`);
    const isOwn = step.type !== 'effect';

    if (writes.includes(this.name)) this.#latest = step.index;
    if (step.global) this.#floor = this.#latest;
    let seen = this.#latest === step.index ? step.index : this.#floor;
    if (isOwn) seen = Math.max(seen, this.byThread.get(step.thread) ?? NEVER);
    if (cause >= this.base) seen = Math.max(seen, this.#byStep[cause - this.base]);
    for (const name of reads) seen = Math.max(seen, this.#byWrite.get(name) ?? NEVER);
    for (const name of writes) seen = Math.max(seen, this.#byTouch.get(name) ?? NEVER);

    this.#byStep.push(seen);
    if (seen === NEVER) return;
    if (isOwn) this.byThread.set(step.thread, seen);
    for (const name of reads) this.#byTouch.set(name, Math.max(seen, this.#byTouch.get(name) ?? NEVER));
    for (const name of writes) {
      this.#byTouch.set(name, seen);
      this.#byWrite.set(name, seen);
    }
  }
}

/** Only a cache: with it, a long queue costs one pass over the trace and not one for each letter. */
const followed = new WeakMap<Context, Map<PortId, Sightings>>();

/** Whether the post to `port` at step `post` has to come before the thread's latest step. */
export function postPrecedes(state: State, port: PortId, post: number, thread: ThreadName): boolean {
  const end = state.last as LinkedStep;
  const ports = followed.get(state.context) ?? new Map<PortId, Sightings>();
  followed.set(state.context, ports);
  let sightings = ports.get(port);
  if (sightings?.last === undefined || post < sightings.base || post > sightings.last.index || !sightings.follow(end)) {
    if (ports.size >= MOST_FOLLOWED) ports.clear();
    sightings = new Sightings(portName(port), post);
    sightings.follow(end);
    ports.set(port, sightings);
  }
  return (sightings.byThread.get(thread) ?? NEVER) >= post;
}
