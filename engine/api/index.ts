import { hintHost } from './host.ts';

// Hints steer Heddle's search and name things in its reports. On plain Node they do nothing. Arguments are checked in
// both places, so that a program does not behave differently under Heddle.

export interface RegionOptions {
  /** How much it counts against other hints. The default is 1. */
  readonly weight?: number;
  /** `sensitive` (the default) is code in which order matters; `rare` is code that few schedules reach. */
  readonly class?: 'sensitive' | 'rare';
}

export interface InterestingOptions extends RegionOptions {
  /** What reports call this point. */
  readonly name?: string;
  /** The point counts only when this holds. A function is called only under Heddle, so it should change nothing. */
  readonly condition?: boolean | (() => boolean);
}

export interface HoldOptions {
  /** The part of all simulations, from 0 to 1, in which the thread is held. The default is 1. */
  readonly share?: number;
}

const DEFAULTS: InterestingOptions & HoldOptions = {};

function checkName(hint: string, name: unknown): void {
  if (typeof name !== 'string') throw new TypeError(`${hint}() needs a name, as a string`);
}

function checkOptions(hint: string, { weight = 1, class: kind = 'sensitive' }: RegionOptions): void {
  if (!(Number.isFinite(weight) && weight >= 0)) throw new RangeError(`${hint}() needs a weight of at least 0`);
  if (kind !== 'sensitive' && kind !== 'rare') throw new RangeError(`${hint}() needs a class of 'sensitive' or 'rare'`);
}

/** Marks a point near which the order of threads is worth varying. */
export function interesting(options: InterestingOptions | string = DEFAULTS): void {
  const settings = typeof options === 'string' ? { name: options } : options;
  checkOptions('interesting', settings);
  const host = hintHost();
  if (host === undefined) return;
  const { name = '', weight = 1, class: kind = 'sensitive', condition = true } = settings;
  const holds = typeof condition === 'function' ? host.callBack(condition) : condition;
  if (holds) host.send({ type: 'interesting', name: String(name), weight, class: kind });
}

/** Runs `body`, sync or async, as an interesting stretch. Heddle tries to make the regions of different threads overlap. */
export function region<Result>(name: string, body: () => Result, options: RegionOptions = DEFAULTS): Result {
  checkName('region', name);
  checkOptions('region', options);
  const host = hintHost();
  return host === undefined ? body() : host.region(name, options.weight ?? 1, options.class ?? 'sensitive', body);
}

/** Runs `body`, sync or async, as a stretch that is not worth perturbing. An exhaustive search still covers it. */
export function boring<Result>(body: () => Result): Result {
  const host = hintHost();
  return host === undefined ? body() : host.region('', 0, 'boring', body);
}

/** Marks shared memory as interesting, and gives it a name in reports. Returns the view. */
export function watch<View extends ArrayBufferView | SharedArrayBuffer>(view: View, name: string): View {
  checkName('watch', name);
  hintHost()?.send({ type: 'watch', name, view });
  return view;
}

/** Asks that this thread wait here until another has left the region `name`. Dropped, with a note, if that cannot be. */
export function holdUntil(name: string, { share = 1 }: HoldOptions = DEFAULTS): void {
  checkName('holdUntil', name);
  if (!(typeof share === 'number' && share >= 0 && share <= 1)) {
    throw new RangeError('holdUntil() needs a share from 0 to 1');
  }
  hintHost()?.send({ type: 'hold', region: name, share });
}

/** An input to explore along with the schedule: any of `values` under Heddle, and the first on plain Node. */
export function choose<const Value>(values: readonly Value[]): Value {
  if (!Array.isArray(values) || values.length === 0)
    throw new TypeError('choose() needs an array of at least one value');
  return values[values.length === 1 ? 0 : (hintHost()?.choose(values.length) ?? 0)];
}

/** A point that finishes as I/O does: under Heddle in any order with other work, and on plain Node at once. */
export function latency(): Promise<void> {
  return hintHost()?.latency() ?? Promise.resolve();
}
