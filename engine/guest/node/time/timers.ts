import { bindContext } from '../../core/context.ts';
import { type Callback, callable } from '../../core/errors.ts';
import { isFakeWaiting, slowed } from '../../core/fakes.ts';
import { hooks } from '../../core/hooks.ts';
import { ask, onReset } from '../../core/link.ts';
import { inCheckPhase, KeepAlive, nextId } from '../../core/loop.ts';
import { noteTimer } from '../../core/main-calls.ts';
import { perRun } from '../../core/per-run.ts';
import { virtualProcess } from '../process/process.ts';

const LONGEST_DELAY = 2 ** 31 - 1;

/** The timers that the machine has, by id. */
let armed = new Map<number, Timeout>();

// Even an empty one is replaced. V8 links a map's outgrown tables, so one that has grown old keeps all its timers alive.
onReset(() => {
  armed = new Map();
});

function delayOf(value: unknown): number {
  const delay = (value as number) * 1;
  if (delay >= 1 && delay <= LONGEST_DELAY) return delay;
  if (delay > LONGEST_DELAY) {
    const warning = `${delay} does not fit into a 32-bit signed integer.\nTimeout duration was set to 1.`;
    virtualProcess().emitWarning(warning, 'TimeoutOverflowWarning');
  }
  return 1;
}

/** The underscored fields are Node's, and packages read them. */
export class Timeout {
  _idleTimeout: number;
  _onTimeout: Callback | null;
  _timerArgs: unknown[];
  _repeat: number | null;
  _destroyed = false;
  readonly #id = nextId();
  readonly #site = hooks.site;
  readonly #fake = isFakeWaiting();
  readonly #alive = new KeepAlive();
  readonly #call: (this: Timeout) => void;
  #referenced = true;

  constructor(callback: Callback, delay: number, args: unknown[], repeats: boolean) {
    this._idleTimeout = delay;
    this._onTimeout = slowed(callback);
    this._timerArgs = args;
    this._repeat = repeats ? delay : null;
    this.#call = bindContext('Timeout', callTimeout);
    noteTimer(this);
    this.refresh();
  }

  static fire(id: number): void {
    const timer = armed.get(id) as Timeout;
    armed.delete(id);
    hooks.site = timer.#site;
    try {
      timer.#call();
    } finally {
      if (!hooks.dead && !armed.has(id)) timer.#finish();
    }
  }

  #finish(): void {
    if (this._repeat && this._onTimeout) {
      hooks.site = this.#site;
      this._idleTimeout = this._repeat;
      this.#arm(true);
    } else {
      this._destroyed = true;
      this.#alive.set(false);
    }
  }

  refresh(): this {
    if (this._onTimeout !== null) this.#arm(false);
    return this;
  }

  #arm(repeats: boolean): void {
    this._destroyed = false;
    this.#alive.set(this.#referenced);
    armed.set(this.#id, this);
    ask({ kind: 'setTimer', id: this.#id, delay: Math.trunc(this._idleTimeout), repeats, fake: this.#fake });
  }

  ref(): this {
    this.#referenced = true;
    this.#alive.set(!this._destroyed);
    return this;
  }

  unref(): this {
    this.#referenced = false;
    this.#alive.set(false);
    return this;
  }

  hasRef(): boolean {
    return this.#referenced;
  }

  close(): this {
    this._onTimeout = null;
    this._idleTimeout = -1;
    this._destroyed = true;
    this.#alive.set(false);
    if (armed.delete(this.#id)) ask({ kind: 'clearTimer', id: this.#id });
    return this;
  }

  [Symbol.toPrimitive](): number {
    byNumber().set(String(this.#id), this);
    return this.#id;
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

function callTimeout(this: Timeout): void {
  this._onTimeout?.(...this._timerArgs);
}

/** Timers that the program has turned into numbers, by which it may clear them. */
const byNumber = perRun(() => new Map<string, Timeout>());

export class Immediate {
  _onImmediate: Callback | null;
  _destroyed = false;
  readonly #alive = new KeepAlive();

  constructor(callback: Callback, args: unknown[]) {
    const { site } = hooks;
    this._onImmediate = slowed(callback);
    this.#alive.set(true);
    const run = (): void => {
      if (this._destroyed) return;
      this._destroyed = true;
      this.#alive.set(false);
      hooks.site = site;
      this._onImmediate?.(...args);
    };
    inCheckPhase(bindContext('Immediate', run));
  }

  ref(): this {
    this.#alive.set(!this._destroyed);
    return this;
  }

  unref(): this {
    this.#alive.set(false);
    return this;
  }

  hasRef(): boolean {
    return this.#alive.on;
  }

  [Symbol.dispose](): void {
    this._destroyed = true;
    this._onImmediate = null;
    this.#alive.set(false);
  }
}

export const timerFunctions = {
  setTimeout(callback: unknown, delay?: unknown, ...args: unknown[]): Timeout {
    return new Timeout(callable(callback, 'callback'), delayOf(delay), args, false);
  },
  setInterval(callback: unknown, delay?: unknown, ...args: unknown[]): Timeout {
    return new Timeout(callable(callback, 'callback'), delayOf(delay), args, true);
  },
  setImmediate(callback: unknown, ...args: unknown[]): Immediate {
    return new Immediate(callable(callback, 'callback'), args);
  },
  clearTimeout(timer?: unknown): void {
    if (timer instanceof Timeout) timer.close();
    else if (typeof timer === 'number' || typeof timer === 'string') byNumber().get(String(timer))?.close();
  },
  clearInterval(timer?: unknown): void {
    timerFunctions.clearTimeout(timer);
  },
  clearImmediate(immediate?: unknown): void {
    if (immediate instanceof Immediate) immediate[Symbol.dispose]();
  },
};
