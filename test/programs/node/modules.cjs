// Built-in modules whose own versions use the thread pool or real timers. Prints the same on Node and on Heddle.
const crypto = require('node:crypto');
const { builtinModules } = require('node:module');
const { Readable } = require('node:stream');
const { buffer, text } = require('node:stream/consumers');
const util = require('node:util');
const zlib = require('node:zlib');
const show = require('./show.cjs');

const { promisify } = util;
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const bytes = (string) => new TextEncoder().encode(string);

async function cryptography() {
  await show('pbkdf2', () => promisify(crypto.pbkdf2)('p', 's', 2, 8, 'sha256').then(hex));
  await show('scrypt', () => promisify(crypto.scrypt)('p', 's', 8, { N: 4 }).then(hex));
  await show('hkdf', () => promisify(crypto.hkdf)('sha256', 'k', 's', 'i', 8).then(hex));
  await show('bad digest', () => crypto.pbkdf2('p', 's', 2, 8, 'none', () => {}));
  await show('bytes', async () => [crypto.randomBytes(5).length, (await promisify(crypto.randomBytes)(3)).length]);
  await show('fill', () => crypto.randomFillSync(Buffer.alloc(40), 2, 30).subarray(32));
  await show('int', async () => [crypto.randomInt(7, 8), await promisify(crypto.randomInt)(1)]);
  await show('bad int', () => crypto.randomInt(3, 3));
  await show('uuid', () =>
    /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/.test(crypto.randomUUID()),
  );
  await show('floats', () => globalThis.crypto.getRandomValues(new Float32Array(1)));
  const seed = Buffer.from(`302e020100300506032b657004220420${'11'.repeat(32)}`, 'hex');
  const key = crypto.createPrivateKey({ key: seed, format: 'der', type: 'pkcs8' });
  await show('ed25519', () => promisify(crypto.sign)(null, bytes('m'), key).then(hex));
}

async function webCryptography() {
  const { subtle } = globalThis.crypto;
  await show('digest', () => subtle.digest('SHA-256', bytes('m')).then(hex));
  await show('no such digest', () => subtle.digest('MD5', bytes('m')));
  const hmac = await subtle.importKey('raw', bytes('k'), { name: 'HMAC', hash: 'SHA-256' }, true, ['sign', 'verify']);
  const signature = await subtle.sign('HMAC', hmac, bytes('m'));
  await show('hmac', async () => [hex(signature), await subtle.verify('HMAC', hmac, signature, bytes('n'))]);
  const password = await subtle.importKey('raw', bytes('p'), 'PBKDF2', false, ['deriveKey']);
  const stretching = { name: 'PBKDF2', hash: 'SHA-1', salt: bytes('s'), iterations: 2 };
  for (const name of ['AES-GCM', 'AES-CBC', 'AES-CTR']) {
    const key = await subtle.deriveKey(stretching, password, { name, length: 128 }, true, ['encrypt', 'decrypt']);
    const options = { name, iv: new Uint8Array(16), counter: new Uint8Array(16), length: 64 };
    const sealed = await subtle.encrypt(options, key, bytes('secret'));
    await show(name, async () => [hex(sealed), hex(await subtle.decrypt(options, key, sealed))]);
    await show('damaged', () => subtle.decrypt(options, key, new Uint8Array(32)).then(hex));
  }
  const generated = await subtle.generateKey({ name: 'HMAC', hash: 'SHA-512' }, true, ['sign']);
  await show('generated', async () => (await subtle.exportKey('raw', generated)).byteLength);
  await show('wrong usage', () => subtle.verify('HMAC', generated, signature, bytes('m')));
}

async function compression() {
  const input = Buffer.alloc(200_000, 'compress me');
  await show('gzip', async () => input.equals(await promisify(zlib.gunzip)(await promisify(zlib.gzip)(input))));
  await show('brotli', async () => String(zlib.brotliDecompressSync(await promisify(zlib.brotliCompress)('b'))));
  const piped = Readable.from([input, input]).pipe(zlib.createDeflate()).pipe(zlib.createInflate());
  await show('streams', async () => (await buffer(piped)).length);
  await show('damaged', () => promisify(zlib.gunzip)(Buffer.from('not gzip')));
  await show('constant', () => zlib.Z_FINISH);
  const packed = new Blob(['web ', 'streams']).stream().pipeThrough(new CompressionStream('gzip'));
  await show('web', () => text(packed.pipeThrough(new DecompressionStream('gzip'))));
}

async function others() {
  await show('blob', () => new Blob(['a', new Blob(['b'])]).text());
  await show('response', () => new Response(new Blob(['{"a":1}'])).json());
  const adder = Buffer.from(
    '0061736d0100000001070160027f7f017f030201000707010361646400000a09010700200020016a0b',
    'hex',
  );
  await show('wasm', async () => (await WebAssembly.instantiate(adder)).instance.exports.add(2, 3));
  await show('bad wasm', () => WebAssembly.compile(Buffer.from('no')));
  const lines = require('node:readline').createInterface({ input: Readable.from(['a\nb', 'c\n']) });
  for await (const line of lines) console.log('line', line);
  const prompt = require('node:readline/promises').createInterface(Readable.from(['yes\r', '\n']), process.stdout);
  await show('answer', () => prompt.question('sure? '));
  await require('node:stream/promises').pipeline(Readable.from(['stdout ']), process.stdout);
  await show('stays open', () => process.stdout.writable);
  const file = new File(['x'], 'name');
  await show('file', () => [file instanceof File, Math.abs(file.lastModified - Date.now()) < 60_000]);
  await show('object URL', () => require('node:buffer').resolveObjectURL(URL.createObjectURL(file)).text());
  process.env.HOME = process.env.USERPROFILE = 'elsewhere';
  await show('home', () => require('node:os').homedir());
  await show('arguments', () => util.parseArgs({ strict: false }).values);
  await show('debuglog', () => util.debuglog('nothing').enabled);
  const channels = require('node:diagnostics_channel');
  channels.subscribe('tracing:job:end', (message, name) => console.log(name, message));
  channels.tracingChannel('job').traceSync(() => 4, {});
  const [http, net] = [require('node:http'), require('node:net')];
  class Agent extends http.Agent {}
  await show('pure parts', () => [http.STATUS_CODES[404], net.isIP('::1'), new Agent({ keepAlive: true }).keepAlive]);
  await show('servers', () => [http.createServer() instanceof net.Server, new http.Agent() instanceof Agent]);
  await show('cluster', () => require('node:cluster').isPrimary);
  const loud = ['domain', 'repl', 'wasi', 'node:sqlite', 'punycode', 'sys'];
  const names = builtinModules.filter((name) => !name.startsWith('_') && !loud.includes(name));
  await show('all load', () => names.filter((name) => !require(name)));
}

(async () => {
  for (const part of [cryptography, webCryptography, compression, others]) await part();
})();
