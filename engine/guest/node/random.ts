import { mix } from '../../protocol/hash.ts';
import { ask, onReset } from '../core/link.ts';

// The small fast counter generator (sfc32), seeded when the thread first needs randomness.
const state = new Int32Array(4);
let seeded = false;

onReset(() => {
  seeded = false;
});

export function randomUint32(): number {
  if (!seeded) {
    const seed = ask({ kind: 'seed' }) as number;
    for (let i = 0; i < 4; i++) state[i] = mix(mix(seed, i + 1), seed);
    seeded = true;
  }
  const result = (state[0] + state[1] + state[3]++) | 0;
  state[0] = state[1] ^ (state[1] >>> 9);
  state[1] = state[2] + (state[2] << 3);
  state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
  return result >>> 0;
}

export function installRandom(): void {
  Math.random = {
    random: (): number => ((randomUint32() >>> 5) * 2 ** 26 + (randomUint32() >>> 6)) / 2 ** 53,
  }.random;
}
