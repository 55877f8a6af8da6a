// `heddle/sync`: blocking synchronisation between threads. It is real on plain Node, and Heddle knows it by name.
export { Barrier } from './sync/barrier.ts';
export { Condition } from './sync/condition.ts';
export { Mutex } from './sync/mutex.ts';
export type { SyncHandle, SyncOptions } from './sync/object.ts';
export { RwLock } from './sync/rw-lock.ts';
export { Semaphore } from './sync/semaphore.ts';
