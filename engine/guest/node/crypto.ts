import type { KeyObject } from 'node:crypto';
import { integer, invalidValue, named } from '../core/errors.ts';
import { refuse } from '../core/link.ts';
import { type Exports, type Fn, overlay, refusals, subclass, withCallback } from './overlay.ts';
import * as randomness from './randomness.ts';
import { argon2Cost, pbkdf2Cost, scryptCost, spend } from './time/costs.ts';
import { webCrypto } from './webcrypto.ts';

type Crypto = typeof import('node:crypto');

const HIDDEN_RANDOMNESS =
  'generateKeyPair generateKeyPairSync generatePrime generatePrimeSync publicEncrypt encapsulate setEngine setFips';

/** By the arguments of a call that has succeeded. */
const COSTS: Readonly<Record<string, ((args: unknown[]) => number) | undefined>> = {
  pbkdf2: ([, , iterations, keyBytes, digest]) => pbkdf2Cost(iterations, keyBytes, digest),
  scrypt: ([, , , options]) => scryptCost(options),
  argon2: ([, parameters]) => argon2Cost(parameters),
};

/** Signatures of the other kinds take a nonce or a salt from OpenSSL's own generator. */
function requireDeterministic(crypto: Crypto, api: string, given: unknown): void {
  const options = given as { key?: unknown; padding?: number };
  const inner = options?.key ?? given;
  const key = inner instanceof crypto.KeyObject ? inner : privateKeyOf(crypto, given, inner);
  const type = key.asymmetricKeyType;
  const salted = options?.padding === crypto.constants.RSA_PKCS1_PSS_PADDING;
  if (type === 'ed25519' || type === 'ed448' || type === undefined || (type === 'rsa' && !salted)) return;
  refuse(`${api} with ${salted ? 'PSS padding' : `a key of type ${type}`}, which draws its own randomness,`);
}

function privateKeyOf(crypto: Crypto, given: unknown, inner: unknown): KeyObject {
  const isCryptoKey = Object.prototype.toString.call(inner) === '[object CryptoKey]';
  return isCryptoKey ? crypto.KeyObject.from(inner as never) : crypto.createPrivateKey(given as string);
}

/** A function that works in the background when a callback follows its `arity` arguments. */
function optionallyAsync(name: string, arity: number, work: Fn): Fn {
  const background = withCallback(`crypto.${name}`, work);
  return named(name, (...args: unknown[]) => (args[arity] === undefined ? work(...args) : background(...args)));
}

function signing(crypto: Crypto): Exports {
  const Sign = subclass(crypto.Sign, {
    sign(this: unknown, ...args: unknown[]): unknown {
      if (args[0]) requireDeterministic(crypto, 'crypto.Sign', args[0]);
      return (crypto.Sign.prototype.sign as Fn).apply(this, args);
    },
  });
  const sign = (algorithm: unknown, data: unknown, key: unknown): unknown => {
    if (key) requireDeterministic(crypto, 'crypto.sign', key);
    return (crypto.sign as Fn)(algorithm, data, key);
  };
  return {
    Sign,
    createSign: (...args: unknown[]) => new Sign(...args),
    sign: optionallyAsync('sign', 3, sign),
    verify: optionallyAsync('verify', 4, crypto.verify as Fn),
  };
}

function keyAgreement(crypto: Crypto): Exports {
  const withoutKeys = (name: 'ECDH' | 'DiffieHellman' | 'DiffieHellmanGroup', check?: Fn) =>
    subclass(crypto[name], refusals(`crypto.${name}`, 'generateKeys'), check);
  const ECDH = withoutKeys('ECDH');
  const DiffieHellmanGroup = withoutKeys('DiffieHellmanGroup');
  const DiffieHellman = withoutKeys('DiffieHellman', (prime) => {
    if (typeof prime === 'number') refuse('crypto.DiffieHellman with a generated prime');
  });
  const group = (name: unknown): unknown => new DiffieHellmanGroup(name);
  return {
    ECDH,
    DiffieHellman,
    DiffieHellmanGroup,
    createECDH: (curve: unknown) => new ECDH(curve),
    createDiffieHellman: (...args: unknown[]) => new DiffieHellman(...args),
    createDiffieHellmanGroup: group,
    getDiffieHellman: group,
    diffieHellman: optionallyAsync('diffieHellman', 1, crypto.diffieHellman as Fn),
  };
}

export const cryptoModule = overlay<Crypto>('crypto', (crypto) => {
  const { drawBytes, randomBytes } = randomness;
  const exports = crypto as unknown as Record<string, Fn>;
  const generateKeySync = (type: unknown, options: unknown): KeyObject => {
    if (type !== 'hmac' && type !== 'aes') throw invalidValue('type', type, 'must be a supported key type');
    const bits = integer((options as { length?: unknown } | undefined)?.length, 'options.length', 8, 2 ** 31 - 1);
    return crypto.createSecretKey(drawBytes(bits >>> 3));
  };
  const derivations = ['pbkdf2', 'scrypt', 'hkdf', 'argon2', 'checkPrime'].flatMap((name) => {
    const [work, cost] = [exports[`${name}Sync`], COSTS[name]];
    const slow = (...args: unknown[]): unknown => {
      const result = work(...args);
      spend(`crypto.${name}Sync`, cost?.(args) ?? 0);
      return result;
    };
    return [
      [name, withCallback(`crypto.${name}`, work, cost)],
      [`${name}Sync`, cost === undefined ? work : named(`${name}Sync`, slow)],
    ];
  });
  return {
    ...randomness,
    ...Object.fromEntries(derivations),
    ...signing(crypto),
    ...keyAgreement(crypto),
    ...refusals('crypto', HIDDEN_RANDOMNESS),
    prng: randomBytes,
    rng: randomBytes,
    pseudoRandomBytes: randomBytes,
    generateKeySync,
    generateKey: withCallback('crypto.generateKey', generateKeySync),
    decapsulate: optionallyAsync('decapsulate', 2, exports.decapsulate),
    webcrypto: webCrypto(),
    subtle: webCrypto().subtle,
  };
});
