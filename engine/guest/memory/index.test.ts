import { StringDecoder } from 'node:string_decoder';
import util from 'node:util';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { fromScalar, toScalar } from '../../protocol/scalar.ts';
import { hooks } from '../core/hooks.ts';
import { beginRun, host } from '../core/link.ts';
import { load, stepping, store } from './access.ts';
import { KINDS } from './element.ts';
import { cellOf, fillStandIns, installMemory, publish, refresh } from './index.ts';
import { NativeBytes, readText, writeText } from './native.ts';

// Each operation runs twice: on ordinary memory, which is the oracle, and on a shared buffer whose stand-in holds
// rubbish. A missed read gives a wrong result, and a missed write leaves the machine's bytes wrong.

const byType = Object.fromEntries(
  Object.values(KINDS).flatMap((kind) => (/Clamped|16A/.test(kind.name) && !kind.integer ? [] : [[kind.type, kind]])),
);
const OPERATORS = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  exchange: (_a, b) => b,
};

let truth = new ArrayBuffer(0);
let requests = [];

function machine(request) {
  requests.push(request);
  const { kind, offset, type } = request;
  if (kind === 'share') {
    truth = new ArrayBuffer(request.size);
    for (const [start, bytes] of request.runs) writeText(truth, start, bytes, 'latin1');
    return null;
  }
  if (kind === 'loadBytes') return readText(truth, offset, request.length, 'latin1');
  if (kind === 'storeBytes') return writeText(truth, offset, request.bytes, 'latin1') ?? null;
  if (kind === 'refuse') throw new Error(request.message);
  const cell = new byType[type].Native(truth, offset, 1);
  const old = cell[0];
  if (kind === 'load') return toScalar(old);
  const value = fromScalar(type, request.value);
  if (kind === 'store') cell[0] = value;
  if (kind === 'update') cell[0] = OPERATORS[request.operator](old, value);
  if (kind === 'compareExchange' && old === fromScalar(type, request.expected)) cell[0] = value;
  return kind === 'store' || request.quiet ? null : toScalar(old);
}

const initial = (size) =>
  Array.from({ length: size }, (_, index) => String.fromCharCode(48 + ((index * 7) % 11))).join('');

function sharedBuffer(size) {
  requests = [];
  beginRun('main', machine);
  const buffer = new SharedArrayBuffer(size);
  writeText(buffer, 0, initial(size), 'latin1');
  fillStandIns(cellOf(buffer).buffer, 0, '\x21'.repeat(size));
  requests = [];
  return buffer;
}

function outcome(operation, buffer) {
  try {
    return util.inspect(operation(buffer), { maxArrayLength: null });
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}

function agree(operation, size = 48) {
  beginRun('main', machine);
  const ordinary = new SharedArrayBuffer(size);
  writeText(ordinary, 0, initial(size), 'latin1');
  const expected = [outcome(operation, ordinary), readText(ordinary, 0, size, 'latin1')];
  const actual = [outcome(operation, sharedBuffer(size)), readText(truth, 0, size, 'latin1')];
  beginRun('main', machine);
  expect(actual).toEqual(expected);
}

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 7, numRuns: 4000 });
const methodsOf = (prototype) =>
  Object.entries(Object.getOwnPropertyDescriptors(prototype))
    .filter(([name, { value }]) => typeof value === 'function' && name !== 'constructor')
    .map(([name]) => name);
const spread = (result) => (result?.next ? [...result] : result);

const names = fc.constantFrom(...Object.keys(KINDS));
const sizes = fc.constantFrom(48, 48, 1200);
const odd = fc.constantFrom(undefined, null, Number.NaN, 1.5, -0, Infinity, '2', true, 300, 2n, 2 ** 40, 48, 55, 52);
const scalars = fc.oneof(fc.integer({ min: -3, max: 9 }), odd);
const callbacks = fc.constantFrom(
  (value, index) => index > 1 && value,
  (a, b) => (a < b ? -1 : 1),
  (value, index) => (index % 2 ? value : undefined),
);
/** Stands for another view on the same buffer. */
const OTHER = Symbol('other');

beforeAll(() => {
  host.services = { site: (id) => ({ text: id === 1 ? 'Atomics.add' : 'forward' }) };
  installMemory();
});

describe('shared memory behaves as ordinary memory does', () => {
  const callOn = (owner, method, name, args) => (buffer) => {
    const view = new globalThis[name](buffer, 8);
    const given = args.map((arg) => (arg === OTHER ? new globalThis[name](buffer, 0, 3) : arg));
    return spread((owner ?? view)[method].call(view, ...given));
  };
  const args = fc.array(fc.oneof(scalars, scalars, callbacks, fc.constantFrom([1, 2], OTHER)), { maxLength: 3 });

  test('typed-array methods', () => {
    const methods = fc.constantFrom(...methodsOf(Object.getPrototypeOf(Uint8Array.prototype)));
    check(methods, names, args, sizes, (method, name, given, size) => {
      // Against the standard, V8 ignores the end of a fill that has no start.
      fc.pre(method !== 'fill' || given[1] !== undefined || given.length < 3);
      agree(callOn(null, method, name, given), size);
    });
  });

  test('array methods', () => {
    // These always throw on a typed array, in other words for a shared one.
    const resizing = ['shift', 'splice', 'unshift'];
    const methods = fc.constantFrom(...methodsOf(Array.prototype).filter((name) => !resizing.includes(name)));
    check(methods, names, args, (method, name, given) => agree(callOn(Array.prototype, method, name, given)));
  });

  test('Buffer methods', () => {
    const all = methodsOf(Buffer.prototype);
    const methods = fc.oneof(
      fc.constantFrom(...all),
      fc.constantFrom(...all.filter((name) => !/^(read|write)./.test(name))),
    );
    const texts = fc.constantFrom('73', 'é€', '', 'hex', 'utf16le', OTHER);
    const list = fc.array(
      fc.oneof(
        fc.nat(9),
        fc.nat(9),
        texts,
        scalars.filter((value) => value !== 2n),
      ),
      { maxLength: 4 },
    );
    check(methods, list, sizes, (method, drawn, size) =>
      agree((buffer) => {
        // Node 24 aborts on some third arguments of a search.
        const given = /ndexOf|includes/.test(method) ? drawn.slice(0, 2) : drawn;
        const other = Buffer.from(buffer, 1, 2);
        return Buffer.from(buffer, 8)[method](...given.map((arg, index) => (arg === OTHER ? index || other : arg)));
      }, size),
    );
  });

  test('DataView methods, one step each', () => {
    check(fc.constantFrom(...methodsOf(DataView.prototype)), fc.array(scalars, { maxLength: 3 }), (method, given) => {
      agree((buffer) => new DataView(buffer, 3, 12)[method](...given));
      expect(requests.length).toBeLessThanOrEqual(1);
    });
  });

  test('Atomics', () => {
    const methods = fc.constantFrom('load', 'store', 'compareExchange', ...Object.keys(OPERATORS));
    check(methods, names, fc.array(scalars, { maxLength: 3 }), (method, name, given) =>
      agree((buffer) => Atomics[method](new globalThis[name](buffer, 8), ...given)),
    );
  });

  test('elements, by any key', () => {
    const keys = fc.oneof(scalars, fc.constantFrom('01', '-0', '1.0', 'name', 'length', [1], Symbol.iterator));
    check(names, keys, scalars, (name, key, value) =>
      agree((buffer) => {
        const view = new globalThis[name](buffer, 8);
        const before = load(view, key, 1);
        store(view, key, value, 1);
        return [before, load(view, key, 1)];
      }),
    );
  });

  test.each([
    (bytes) => new Float64Array(bytes),
    (bytes) => new (class extends Int16Array {})(bytes),
    (bytes) => new bytes.constructor(bytes),
    (bytes) => Uint16Array.from(bytes, (byte) => byte * 2),
    (bytes) => Array.from(bytes),
    (bytes) => new Set(bytes),
    (bytes) => ({ ...stepping(bytes, 1) }),
    (bytes) => String.fromCharCode.apply(null, bytes),
    (bytes) => Reflect.apply(Math.max, null, bytes),
    (bytes) => Reflect.construct(Array, bytes),
    (bytes) => [Reflect.get(bytes, 1), Reflect.set(bytes, '2', 9), Reflect.set(bytes, 3, 9, {})],
    (bytes) => [Object.getOwnPropertyDescriptor(bytes, 1), Reflect.defineProperty(bytes, 2, { value: 1 })],
    (bytes) => Object.defineProperties(bytes, { 1: { value: 2 } }).length,
    (bytes) => [Object.values(bytes), Object.keys(bytes)],
    (bytes) => Object.entries(bytes),
    (bytes) => Object.assign([], bytes),
    (bytes) => Object.assign(bytes, [1, 2], { 5: 3 }) === bytes,
    (bytes) => JSON.stringify({ deep: [{ toJSON: () => bytes }] }),
    (bytes) => JSON.stringify({ bytes }, ['bytes', '1']),
    (bytes) => JSON.stringify(Buffer.from(bytes.buffer)),
    (bytes) => `${bytes}`,
    (bytes) => bytes.buffer,
    (bytes) => bytes.buffer.slice(3, -3),
    (bytes) => util.format('%o %s', { bytes }, Buffer.from(bytes.buffer)),
    (bytes) => util.isDeepStrictEqual(new Map([[1, bytes]]), new Map([[1, new NativeBytes(Buffer.from(initial(48)))]])),
    (bytes) => new TextDecoder().decode(bytes),
    (bytes) => new StringDecoder('latin1').end(bytes),
    (bytes) => new TextEncoder().encodeInto('héllo', bytes.subarray(2)),
    (bytes) => Buffer.from(bytes),
    (bytes) => Buffer.from(bytes.buffer).lastIndexOf('333a', -3, 'hex'),
    (bytes) => Buffer.from(bytes.buffer).writeBigInt64BE(-2n, 3),
    (bytes) => Buffer.from(new Uint16Array(bytes.buffer)),
    (bytes) => Buffer.concat([bytes, Buffer.from('x'), bytes], 60),
    (bytes) => Buffer.copyBytesFrom(new Uint16Array(bytes.buffer), 1, 3),
    (bytes) => Buffer.alloc(7, bytes),
    (bytes) => Buffer.compare(bytes, Buffer.from(initial(48))),
    (bytes) => Buffer.from('abc').copy(bytes, 4),
    (bytes) => Buffer.from(initial(48)).indexOf(bytes.subarray(3, 5)),
    (bytes) => {
      const proxy = new Proxy(bytes, {});
      proxy[1] = proxy[2];
      return proxy[0];
    },
    (bytes) => {
      refresh({ list: [bytes] });
      bytes[1] = bytes[0];
      publish(bytes, 1, 2);
    },
  ])('%s', (operation) => agree((buffer) => operation(new Uint8Array(buffer))));
});

describe('steps', () => {
  const kinds = () => requests.map((request) => request.kind);

  test('a short bulk operation tears between elements, and a long one into a few stretches', () => {
    new Int32Array(sharedBuffer(12)).fill(1);
    expect(kinds()).toEqual(['store', 'store', 'store']);
    new Int32Array(sharedBuffer(4000)).fill(1);
    expect(kinds()).toEqual(Array(6).fill('storeBytes'));
  });

  test('a search reads nothing past its match', () => {
    expect(new Uint8Array(sharedBuffer(1000)).indexOf(51)).toBe(2);
    expect(requests).toHaveLength(3);
    expect(Buffer.from(sharedBuffer(1000)).indexOf('3:')).toBe(2);
    expect(requests).toHaveLength(4);
  });

  test('an iteration that began on a private buffer takes steps once it is shared', () => {
    requests = [];
    beginRun('main', machine);
    const view = new Int32Array(new SharedArrayBuffer(12));
    for (const _ of view) cellOf(view);
    expect(kinds()).toEqual(['share', 'load', 'load']);
  });

  test('a big buffer is shared as the bytes that were written', () => {
    requests = [];
    beginRun('main', (request) => void requests.push(request));
    const bytes = new Uint8Array(new SharedArrayBuffer(2 ** 24));
    bytes[5] = bytes[2 ** 23] = 1;
    cellOf(bytes);
    expect(requests[0].runs).toEqual([
      [5, '\x01'],
      [2 ** 23, '\x01'],
    ]);
  });

  test('only a direct call whose result is discarded is quiet', () => {
    const view = new Int32Array(sharedBuffer(4));
    for (const [site, discarded] of [
      [1, 1],
      [1, 2],
      [2, 2],
    ]) {
      Object.assign(hooks, { site, discarded });
      Atomics.add(view, 0, 1);
    }
    expect(requests.map((request) => request.quiet)).toEqual([true, false, false]);
  });

  test('memory that cannot be modelled is refused when it is shared', () => {
    sharedBuffer(4);
    expect(() => Object.create(new Int8Array(new SharedArrayBuffer(4)))).toThrow('Inheriting');
    expect(() => cellOf(new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true }).buffer)).toThrow(
      'WebAssembly',
    );
  });
});
