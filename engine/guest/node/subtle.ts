import type { CipherGCM, DecipherGCM, KeyObject, webcrypto } from 'node:crypto';
import { types } from 'node:util';
import { invalidType } from '../core/errors.ts';
import { refuse } from '../core/link.ts';
import { realModule } from '../loader/real-modules.ts';

// The algorithms of `crypto.subtle`, done with Node's synchronous functions, since its own run on the real thread pool.

type Key = webcrypto.CryptoKey;

export interface Algorithm {
  readonly name: string;
  readonly [parameter: string]: unknown;
}

const node = (): typeof import('node:crypto') => realModule('crypto');

export function toAlgorithm(given: unknown): Algorithm {
  const algorithm = (typeof given === 'string' ? { name: given } : given) as Algorithm;
  return { ...algorithm, name: String(algorithm?.name).toUpperCase() };
}

function bytesOf(data: unknown): Buffer {
  if (types.isAnyArrayBuffer(data)) return Buffer.from(data);
  if (ArrayBuffer.isView(data)) return Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  throw invalidType('data', 'an instance of ArrayBuffer, Buffer, TypedArray, or DataView', data);
}

export function toArrayBuffer(bytes: Uint8Array): ArrayBuffer {
  return new Uint8Array(bytes).buffer;
}

export function hashName(given: unknown): string {
  const { name } = toAlgorithm(given);
  if (/^SHA-(1|256|384|512)$/.test(name)) return name.replace('-', '');
  if (/^(SHA3-|CSHAKE|TURBOSHAKE|KT)\d+$/.test(name)) refuse(`crypto.subtle with ${name}`);
  throw new DOMException('Unrecognized algorithm name', 'NotSupportedError');
}

/** The key's material, if it may be used with this algorithm in this way. */
export function usable(algorithm: Algorithm, key: Key, usage: webcrypto.KeyUsage): KeyObject {
  const material = node().KeyObject.from(key);
  if (key.algorithm.name.toUpperCase() === algorithm.name && key.usages.includes(usage)) return material;
  throw new DOMException('The requested operation is not valid for the provided key', 'InvalidAccessError');
}

const hashOf = (key: Key): string => hashName((key.algorithm as webcrypto.HmacKeyAlgorithm).hash);

export function digest(algorithm: unknown, data: unknown): ArrayBuffer {
  return toArrayBuffer(node().createHash(hashName(algorithm)).update(bytesOf(data)).digest());
}

export function sign(given: unknown, key: Key, data: unknown): ArrayBuffer {
  const algorithm = toAlgorithm(given);
  const material = usable(algorithm, key, 'sign');
  switch (algorithm.name) {
    case 'HMAC':
      return toArrayBuffer(node().createHmac(hashOf(key), material).update(bytesOf(data)).digest());
    case 'RSASSA-PKCS1-V1_5':
      return toArrayBuffer(node().sign(hashOf(key), bytesOf(data), material));
    case 'ED25519':
    case 'ED448':
      return toArrayBuffer(node().sign(null, bytesOf(data), material));
    default:
      return refuse(`crypto.subtle.sign with ${algorithm.name}`);
  }
}

export function verify(given: unknown, key: Key, signature: unknown, data: unknown): boolean {
  const algorithm = toAlgorithm(given);
  const material = usable(algorithm, key, 'verify');
  const check = (hash: string | null, options = {}): boolean =>
    node().verify(hash, bytesOf(data), { key: material, ...options }, bytesOf(signature));
  switch (algorithm.name) {
    case 'HMAC':
      return node().createHmac(hashOf(key), material).update(bytesOf(data)).digest().equals(bytesOf(signature));
    case 'RSASSA-PKCS1-V1_5':
      return check(hashOf(key));
    case 'RSA-PSS':
      return check(hashOf(key), { padding: node().constants.RSA_PKCS1_PSS_PADDING, saltLength: algorithm.saltLength });
    case 'ECDSA':
      return check(hashName(algorithm.hash), { dsaEncoding: 'ieee-p1363' });
    case 'ED25519':
    case 'ED448':
      return check(null);
    default:
      return refuse(`crypto.subtle.verify with ${algorithm.name}`);
  }
}

export function cipher(usage: 'encrypt' | 'decrypt', given: unknown, key: Key, data: unknown): ArrayBuffer {
  const algorithm = toAlgorithm(given);
  const material = usable(algorithm, key, usage);
  const mode =
    /^AES-(GCM|CBC|CTR)$/.exec(algorithm.name)?.[1] ?? refuse(`crypto.subtle.${usage} with ${algorithm.name}`);
  const name = `aes-${(key.algorithm as webcrypto.AesKeyAlgorithm).length}-${mode}`;
  const tagLength = mode === 'GCM' ? Number(algorithm.tagLength ?? 128) / 8 : 0;
  const [input, start] = [bytesOf(data), bytesOf(algorithm.iv ?? algorithm.counter)];
  try {
    const create = usage === 'encrypt' ? node().createCipheriv : node().createDecipheriv;
    const engine = create(name, material, start, tagLength ? ({ authTagLength: tagLength } as object) : undefined);
    if (tagLength && algorithm.additionalData) (engine as CipherGCM).setAAD(bytesOf(algorithm.additionalData));
    const end = usage === 'decrypt' ? input.length - tagLength : input.length;
    if (tagLength && usage === 'decrypt') (engine as DecipherGCM).setAuthTag(input.subarray(end));
    const parts = [engine.update(input.subarray(0, end)), engine.final()];
    if (tagLength && usage === 'encrypt') parts.push((engine as CipherGCM).getAuthTag());
    return toArrayBuffer(Buffer.concat(parts));
  } catch (cause) {
    const error = new DOMException('The operation failed for an operation-specific reason', 'OperationError');
    throw Object.assign(error, { cause });
  }
}

export function derive(usage: 'deriveBits' | 'deriveKey', given: unknown, key: Key, bits?: number | null): ArrayBuffer {
  const algorithm = toAlgorithm(given);
  const material = usable(algorithm, key, usage);
  if (algorithm.public) {
    const publicKey = node().KeyObject.from(algorithm.public as Key);
    const secret = node().diffieHellman({ privateKey: material, publicKey });
    return toArrayBuffer(secret.subarray(0, typeof bits === 'number' ? Math.ceil(bits / 8) : undefined));
  }
  if (algorithm.name !== 'HKDF' && algorithm.name !== 'PBKDF2') refuse(`crypto.subtle.${usage} with ${algorithm.name}`);
  if (typeof bits !== 'number' || bits % 8 !== 0)
    throw new DOMException('length must be a multiple of 8', 'OperationError');
  const [hash, salt] = [hashName(algorithm.hash), bytesOf(algorithm.salt)];
  if (algorithm.name === 'HKDF') return node().hkdfSync(hash, material, salt, bytesOf(algorithm.info), bits / 8);
  return toArrayBuffer(node().pbkdf2Sync(material.export(), salt, Number(algorithm.iterations), bits / 8, hash));
}

/** The size in bits of a secret key for this algorithm. */
export function secretBits(api: string, given: unknown): number {
  const { name, length, hash } = toAlgorithm(given);
  if (name.startsWith('AES-')) return Number(length);
  if (name !== 'HMAC') refuse(`crypto.subtle.${api} with ${name}`);
  return Number(length ?? (/384|512/.test(hashName(hash)) ? 1024 : 512));
}
