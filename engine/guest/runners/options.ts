export type HookName = 'before' | 'after' | 'beforeEach' | 'afterEach';

export interface Limits {
  readonly timeout?: number;
  readonly signal?: AbortSignal;
}

export interface TestOptions extends Limits {
  readonly concurrency?: number | boolean;
  readonly skip?: boolean | string;
  readonly todo?: boolean | string;
  readonly only?: boolean;
  readonly plan?: number;
  readonly expectFailure?: unknown;
}

/** The run's timers, from before any test mocked them. */
export type Timers = Pick<typeof import('node:timers'), 'setTimeout' | 'clearTimeout'>;
