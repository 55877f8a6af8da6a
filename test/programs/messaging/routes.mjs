// biome-ignore-all lint/suspicious/noAssignInExpressions: the value of an assignment is under test.
// Every route to shared memory. Each one gets a view that has just arrived in a message, and what it writes is read
// back through the view that was sent, so a route that takes no steps prints the wrong bytes.
import assert from 'node:assert';
import { Blob, isUtf8 } from 'node:buffer';
import crypto from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { StringDecoder } from 'node:string_decoder';
import util from 'node:util';
import v8 from 'node:v8';
import vm from 'node:vm';
import { receiveMessageOnPort } from 'node:worker_threads';
import zlib from 'node:zlib';

const { slice } = Array.prototype;
const { add } = Atomics;
const same = () => new Uint8Array([97, 98, 99, 100]);
const file = `${tmpdir()}/heddle-routes-${process.pid}`;
const key = Buffer.alloc(16);

const routes = {
  index: (view) => [view[0], view['1'], view?.[2], view[9], view[-1], view[1.5]],
  assignment: (view) => [(view[0] = 300), (view[1] += 1), view[2]++, --view[3]],
  logical: (view) => [(view[0] &&= 1), (view[1] ||= 1), (view[2] ??= 1)],
  'array pattern': ([first, , ...rest]) => [first, rest],
  'object pattern': ({ 0: first, [1 + 1]: third, ...rest }) => [first, third, rest],
  'nested pattern': (view) => [{ view }].map(({ view: { 1: second } }) => second),
  'pattern targets': (view) => {
    [view[0], view[1]] = [view[1], view[0]];
    ({ a: view[2], b: view[3] = 5 } = { a: 1 });
  },
  'loop targets': (view) => {
    for (view[0] of [1]);
    for (view[1] in { 2: 0 });
  },
  spread: (view) => [[...view], Math.max(...view)],
  'object spread': (view) => ({ ...view }),
  'for of': (view) => {
    for (const [index, byte] of view.entries()) view[index] = byte + 1;
  },
  delegation: (view) => [
    ...(function* bytes() {
      yield* view;
    })(),
  ],
  'for await': async (view) => {
    for await (const byte of view) return byte;
  },
  subclass: (view) =>
    new (class extends Uint8Array {
      bump() {
        this[0] = this[1];
        return super.at(2);
      }
    })(view.buffer).bump(),
  eval: (view) => new Function('view', 'return view[0]++')(view),
  vm: (view) => vm.runInThisContext('(view) => view[1]--')(view),
  widths: ({ buffer }) => [new Uint32Array(buffer)[0], new Int16Array(buffer, 2)[0]--, new Float32Array(buffer)[0]],
  DataView: ({ buffer }) => [new DataView(buffer).getUint16(1), new DataView(buffer).setInt16(2, -2)],
  'kept built-ins': (view) => [slice.call(view, 1), add(view, 0, 1)],
  apply: (view) => String.fromCharCode.apply(null, view),
  methods: (view) => [view.map((byte) => byte * 2), view.copyWithin(0, 2).reverse().join()],
  constructor: (view) => new Float64Array(view),
  JSON: (view) => JSON.stringify({ view }),
  template: (view) => `${view}`,
  proxy: (view) => new Proxy(view, { get: (target, name) => Reflect.get(target, name) })[1],
  Buffer: ({ buffer }) => [Buffer.from(buffer).toString('hex'), Buffer.from(buffer).writeUInt16BE(1, 1)],
  structuredClone: (view) => structuredClone(view)[0]++,
  'console.log': (view) => console.log(view, view.buffer),
  'console.dir': (view) => console.dir(view),
  'console.table': (view) => console.table([view]),
  'inspect without hooks': (view) => util.inspect({ view }, { customInspect: false }),
  'stdout.write': (view) => void process.stdout.write(view),
  deepStrictEqual: (view) => assert.deepStrictEqual({ view }, { view: same() }),
  'strict.deepEqual': (view) => assert.strict.deepEqual(same(), view),
  notDeepEqual: (view) => assert.notDeepEqual(view, new Uint8Array(4)),
  isDeepStrictEqual: (view) => util.isDeepStrictEqual(view, same()),
  TextDecoder: (view) => new TextDecoder().decode(view),
  StringDecoder: (view) => new StringDecoder().write(view),
  encodeInto: (view) => new TextEncoder().encodeInto('xy', view),
  hex: (view) => view.toHex && [view.toHex(), view.setFromHex('0102')],
  isUtf8: (view) => isUtf8(view),
  stream: (view) => text(Readable.from([view])),
  Blob: (view) => new Blob([view]).text(),
  'v8.serialize': (view) => v8.deserialize(v8.serialize([view])),
  'v8.Serializer': (view) => {
    const serializer = new v8.Serializer();
    serializer.writeRawBytes(view);
    return serializer.releaseBuffer();
  },
  hash: (view) => crypto.createHash('md5').update(view).digest('hex'),
  'hash at once': (view) => crypto.hash('md5', view),
  hmac: (view) => crypto.createHmac('md5', view).update('').digest('hex'),
  cipher: (view) => crypto.createCipheriv('aes-128-ctr', key, key).update(view),
  pbkdf2: (view) => util.promisify(crypto.pbkdf2)(view, 'salt', 1, 4, 'sha1'),
  timingSafeEqual: (view) => crypto.timingSafeEqual(view, same()),
  deflateSync: (view) => zlib.inflateSync(zlib.deflateSync(view)),
  gzip: async (view) => zlib.gunzipSync(await util.promisify(zlib.gzip)(view)),
  crc32: (view) => zlib.crc32(view),
  writeFile: (view) => [fs.writeFileSync(file, view.subarray(1)), fs.readFileSync(file)],
  read: (view) => fs.readSync(fs.openSync(file), view, 0, 2, 0),
};

const { port1, port2 } = new MessageChannel();
for (const [name, route] of Object.entries(routes)) {
  const sent = new Uint8Array(new SharedArrayBuffer(4));
  sent.set(same());
  if (name === 'isUtf8') sent[0] = 255;
  port1.postMessage(sent);
  const result = await (async () => route(receiveMessageOnPort(port2).message))().catch((error) => error.message);
  console.log(name, result, sent.join());
}
fs.rmSync(file);
