// Sends every kind of value to a worker and back, and through structuredClone.
import { createPrivateKey, createPublicKey, createSecretKey } from 'node:crypto';
import { once } from 'node:events';
import { inspect } from 'node:util';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';

function values() {
  const cycle = { list: [] };
  cycle.list.push(cycle, new Map([[cycle, new Set([cycle])]]));
  const bytes = new Uint8Array([1, 2, 3, 4, 5, 6, 7, 8]).buffer;
  const sparse = Object.assign([], { 3: 'x', extra: true, length: 6 });
  const shared = new Int16Array(new SharedArrayBuffer(6), 2).fill(-2);
  class Account {
    #hidden = 1;
    open = this.#hidden;
    get inherited() {
      return 2;
    }
  }
  return [
    [undefined, null, -0, Number.NaN, -Infinity, 1e21, 2n ** 70n, '', '\ud800"\n', true],
    cycle,
    sparse,
    new Map([[[1], [2, [3]]]]),
    [new Date(5), new Date(Number.NaN), /a\/b/giu, Object(1), Object('s'), Object(false), Object(3n)],
    [new Uint16Array(bytes, 2, 2), new DataView(bytes, 1), bytes, new Float64Array(0), Buffer.from('hi')],
    new ArrayBuffer(2, { maxByteLength: 4 }),
    [shared, shared.buffer],
    [new Account(), Object.create(null), JSON.parse('{"__proto__": 1, "2": 0, "toString": 3}')],
    {
      get computed() {
        return [Symbol.iterator.description];
      },
      [Symbol('skipped')]: 1,
    },
  ];
}

function errors() {
  class Custom extends RangeError {
    code = 'lost';
  }
  const renamed = Object.assign(new Error('renamed'), { name: 'TypeError' });
  return [new Custom('custom', { cause: { why: 1 } }), renamed, new Error(), new AggregateError([], 'many')];
}

if (isMainThread) {
  const worker = new Worker(new URL(import.meta.url));
  const echo = async (value) => {
    worker.postMessage(value);
    return (await once(worker, 'message'))[0];
  };
  for (const copy of [echo, structuredClone]) {
    const copies = await copy(values());
    console.log(inspect(copies, { depth: 5 }));
    console.log(copies[5][0].buffer === copies[5][2], copies[6].maxByteLength, copies[7][0].buffer === copies[7][1]);
    const originals = errors();
    (await copy(originals)).forEach((error, index) => {
      const sameStack = error.stack === originals[index].stack;
      console.log(error.constructor.name, error.message, error.cause, Reflect.ownKeys(error), sameStack);
    });

    const seed = Buffer.from(`302e020100300506032b657004220420${'07'.repeat(32)}`, 'hex');
    const pair = createPrivateKey({ key: seed, format: 'der', type: 'pkcs8' });
    const keys = [pair, createPublicKey(pair), createSecretKey(seed)];
    console.log((await copy(keys)).map((key, index) => key.equals(keys[index])));
    const wasm = await copy(new WebAssembly.Module(Buffer.from('0061736d010000000503010001070501016d0200', 'hex')));
    console.log(wasm instanceof WebAssembly.Module, WebAssembly.Module.exports(wasm));

    let chain = null;
    for (let depth = 0; depth < 1000; depth++) chain = { chain };
    console.log(JSON.stringify(await copy(chain)).length);

    const cell = new Int32Array(new SharedArrayBuffer(4));
    const alias = await copy(cell);
    alias[0] = 7;
    console.log(alias.buffer === cell.buffer, cell[0]);
  }
  await worker.terminate();
} else {
  parentPort.on('message', (value) => parentPort.postMessage(value));
}
