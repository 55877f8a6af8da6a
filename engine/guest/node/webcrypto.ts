import type { webcrypto } from 'node:crypto';
import { watchBuiltin } from '../core/pristine.ts';
import { realModule } from '../loader/real-modules.ts';
import { backgroundPromise, type Exports, type Fn, once, refused } from './overlay.ts';
import { drawBytes, getRandomValues, randomUUID } from './randomness.ts';
import { cipher, derive, digest, secretBits, sign, toArrayBuffer, verify } from './subtle.ts';
import { pbkdf2Cost } from './time/costs.ts';

type Key = webcrypto.CryptoKey;

/** An object that passes for `original`, with `members` in place of its own. Its other methods are refused. */
function standIn(original: object, owner: string, members: Exports): Exports {
  const prototype = Object.getPrototypeOf(original);
  const methods = Object.create(prototype);
  for (const name of Object.getOwnPropertyNames(prototype)) {
    if (name === 'constructor') continue;
    const value = members[name] ?? refused(`${owner}.${name}`);
    Object.defineProperty(methods, name, { value, writable: true, configurable: true, enumerable: true });
  }
  const instance = Object.create(methods);
  watchBuiltin(instance);
  return instance;
}

/** Only PBKDF2 has iterations. */
function derivationCost(algorithm: unknown, bits: unknown): number {
  const { iterations = 0, hash } = algorithm as { iterations?: number; hash?: string | { name: string } };
  return pbkdf2Cost(iterations, Number(bits) / 8, typeof hash === 'object' ? hash.name : hash);
}

function subtleMethods(crypto: typeof import('node:crypto')): Exports {
  const { subtle } = crypto.webcrypto;
  // Importing needs no thread pool.
  const importKey = subtle.importKey.bind(subtle) as Fn;
  const background =
    <Args extends unknown[]>(name: string, work: (...args: Args) => unknown, cost?: (...args: Args) => number) =>
    (...args: Args): Promise<unknown> =>
      backgroundPromise(
        `crypto.subtle.${name}`,
        () => work(...args),
        () => cost?.(...args) ?? 0,
      );
  const deriveBits = background('deriveKey', derive, (_api, algorithm, _key, bits) => derivationCost(algorithm, bits));
  const secret = background('generateKey', (algorithm: unknown) =>
    drawBytes(secretBits('generateKey', algorithm) >>> 3),
  );
  const encode = background('exportKey', (format: string, key: Key) => {
    const material = crypto.KeyObject.from(key);
    if (format !== 'raw') return toArrayBuffer(material.export({ format: 'der', type: format as 'spki' }));
    const { x = '', y } = material.export({ format: 'jwk' });
    const point = y === undefined ? [x] : ['BA', x, y];
    return toArrayBuffer(Buffer.concat(point.map((part) => Buffer.from(part, 'base64url'))));
  });
  return {
    importKey,
    digest: background('digest', digest),
    sign: background('sign', sign),
    verify: background('verify', verify),
    encrypt: background('encrypt', cipher.bind(null, 'encrypt')),
    decrypt: background('decrypt', cipher.bind(null, 'decrypt')),
    deriveBits: background('deriveBits', derive.bind(null, 'deriveBits'), (algorithm, _key, bits) =>
      derivationCost(algorithm, bits),
    ),
    async deriveKey(algorithm: unknown, base: Key, target: unknown, ...rest: unknown[]) {
      const bits = await deriveBits('deriveKey', algorithm, base, secretBits('deriveKey', target));
      return importKey('raw', bits, target, ...rest);
    },
    async generateKey(algorithm: unknown, ...rest: unknown[]) {
      return importKey('raw', await secret(algorithm), algorithm, ...rest);
    },
    async exportKey(format: string, key: Key) {
      const immediate = format === 'jwk' || key.type === 'secret' || !key.extractable;
      return immediate ? subtle.exportKey(format as 'raw', key) : encode(format, key);
    },
  };
}

/** The global `crypto`. */
export const webCrypto = once((): Exports => {
  const crypto = realModule<typeof import('node:crypto')>('crypto');
  const subtle = standIn(crypto.webcrypto.subtle, 'crypto.subtle', subtleMethods(crypto));
  const { CryptoKey } = globalThis as unknown as Exports;
  return standIn(crypto.webcrypto, 'crypto', { subtle, getRandomValues, randomUUID, CryptoKey });
});
