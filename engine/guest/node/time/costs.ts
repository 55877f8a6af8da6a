import { ask, host, onReset } from '../../core/link.ts';

// What Node's slow native calls take, in ms. Each figure is about half of what an x86-64 server of 2026 needs, so that
// hardly any machine is faster; the slack covers those that are slower.

const PBKDF2_MS_PER_BLOCK = 0.0001;
const LONG_HASH_FACTOR = 2;
const SCRYPT_MS_PER_ROUND = 0.00012;
const ARGON2_MS_PER_KIB = 0.0002;
/** Every codec has to move its bytes, in or out. */
const COPY_MS_PER_BYTE = 1e-7;
/** Data that is hard to compress takes longer and comes out larger, so these are for each byte that comes out. */
const COMPRESS_MS_PER_BYTE = { none: 0, deflate: 8e-6, bestBrotli: 1.5e-4 };

export type Effort = keyof typeof COMPRESS_MS_PER_BYTE;

type Options = Readonly<Record<string, unknown>> | undefined;

export function pbkdf2Cost(iterations: unknown, keyBytes: unknown, digest: unknown): number {
  const bits = Number(/(?:224|256|384|512)$/.exec(String(digest))?.[0] ?? 160);
  const blocks = Math.ceil((8 * Number(keyBytes)) / bits);
  return Number(iterations) * blocks * PBKDF2_MS_PER_BLOCK * (bits > 256 ? LONG_HASH_FACTOR : 1);
}

export function scryptCost(given: unknown): number {
  const { N, cost = N, r, blockSize = r, p, parallelization = p } = (given as Options) ?? {};
  return Number(cost || 16_384) * Number(blockSize || 8) * Number(parallelization || 1) * SCRYPT_MS_PER_ROUND;
}

export function argon2Cost(given: unknown): number {
  const { memory, passes, parallelism } = (given as Options) ?? {};
  return (Number(memory) * Number(passes) * ARGON2_MS_PER_KIB) / Number(parallelism);
}

export function zlibCost(effort: Effort, bytesIn: number, bytesOut: number): number {
  return (bytesIn + bytesOut) * COPY_MS_PER_BYTE + bytesOut * COMPRESS_MS_PER_BYTE[effort];
}

/** What is left over of costs that were less than a millisecond. */
let owed = 0;

onReset(() => {
  owed = 0;
});

/** The whole ms that work of this cost takes in this run. A deterministic mode has a clock of its own. */
export function durationOf(cost: number): number {
  if (!host.model.workTakesTime || host.pacing.scheduleMovesClock || !(cost > 0)) return 0;
  owed += cost;
  const ms = Math.floor(owed);
  owed -= ms;
  return ms;
}

/** The thread has done native work, and goes on when the time for it has passed. */
export function spend(label: string, cost: number): void {
  const ms = durationOf(cost);
  if (ms > 0) ask({ kind: 'work', label, ms });
}
