// A host hashes in the same realm as the program, which may patch Math.
const { imul } = Math;

/** Folds a 32-bit value into a running hash. Quick, and good enough to tell runs apart; not for security. */
export function mix(hash: number, value: number): number {
  const stirred = imul(hash ^ value, 0x9e3779b1);
  return imul(stirred ^ (stirred >>> 15), 0x85ebca6b) ^ (stirred >>> 13);
}

export function mixText(hash: number, text: string): number {
  let result = mix(hash, text.length);
  for (let i = 0; i < text.length; i++) result = imul(result ^ text.charCodeAt(i), 0x01000193);
  return mix(result, 0x5bd1e995);
}
