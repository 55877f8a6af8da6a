import type { BufferId } from './names.ts';

export type HintClass = 'sensitive' | 'rare';

/** What `heddle/sync` objects do, so that the machine knows them by name. */
export type SyncAction = 'acquiring' | 'acquired' | 'abandoned' | 'released' | 'waiting' | 'waking';

export type SyncType = 'Mutex' | 'RwLock' | 'Condition' | 'Semaphore' | 'Barrier';

/** Hints steer a search and name things in reports. They never change what is legal. */
export type Hint =
  | { type: 'assertion'; passed: boolean }
  | { type: 'interesting'; name: string; weight: number; class: HintClass }
  /** `id` pairs an `enter` with its `leave`, since async regions of one thread may overlap. */
  | { type: 'enter'; id: number; name: string; weight: number; class: HintClass | 'boring' }
  | { type: 'leave'; id: number; name: string }
  | { type: 'watch'; name: string; buffer: BufferId; offset: number; length: number }
  /** `share` is the part of all simulations, from 0 to 1, in which the directive applies. */
  | { type: 'hold'; region: string; share: number }
  /** For `turns`: what the instrumenter found, and the edges of a `heddle/sync` call. Only a paced program gives these. */
  | { type: 'turn'; mark: 'spawn-loop' | 'spawn-loop-end' | 'skipped-wake' | 'sync-call' | 'sync-call-end' }
  /** The run leans on an assumption of the model. A clean search reports it as a Caveat. */
  | { type: 'caveat'; code: string; message: string }
  | { type: 'sync'; action: SyncAction; object: SyncType; name: string; buffer: BufferId; offset: number };
