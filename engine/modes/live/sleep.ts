const NEVER = new Int32Array(new SharedArrayBuffer(4));

/** Blocks the calling thread. */
export function sleep(milliseconds: number): void {
  Atomics.wait(NEVER, 0, 0, milliseconds);
}
