// The parts of `fs` that random calls do not reach. Prints the same on Node and on Heddle.
const { once } = require('node:events');
const fs = require('node:fs');
const fsp = require('node:fs/promises');
const os = require('node:os');
const { Readable } = require('node:stream');
const { text } = require('node:stream/consumers');
const { pipeline } = require('node:stream/promises');
const { pathToFileURL } = require('node:url');
const { inherits, promisify } = require('node:util');
const show = require('./show.cjs');

const read = (path) => fs.readFileSync(path, 'utf8');
const tree = (path) => fs.readdirSync(path, { recursive: true }).sort();

async function badArguments() {
  const calls = {
    path: () => fs.readFileSync({}),
    nul: () => fs.statSync('a\0b'),
    encoding: () => fs.readFileSync('a', 'utf9'),
    options: () => fs.readFileSync('a', 5),
    data: () => fs.writeFileSync('a', 5),
    flags: () => fs.openSync('a', 'q'),
    mode: () => fs.chmodSync('a', 'rw'),
    fd: () => fs.closeSync('1'),
    negativeFd: () => fs.fstatSync(-1),
    closedFd: () => fs.fstatSync(999),
    callback: () => fs.stat('a'),
    early: () => fs.stat(5, () => {}),
    length: () => fs.readSync(0, Buffer.alloc(2), 0, 5),
    time: () => fs.utimesSync('a', 'soon', 1),
    recursive: () => fs.mkdirSync('a', { recursive: 1 }),
    rejected: () => fsp.stat(5).catch((error) => error.message),
    exists: () => fs.existsSync(5),
  };
  for (const [name, call] of Object.entries(calls)) await show(name, call);
}

async function handles() {
  const handle = await fsp.open('h', 'w+');
  await show('write', () => handle.write('one\ntwo\n'));
  await show('writev', () => handle.writev([Buffer.from('a'), Buffer.from('b')]));
  await show('read', () => handle.read(Buffer.alloc(3), 0, 3, 4));
  await show('read options', () => handle.read({ buffer: Buffer.alloc(2), position: 1 }));
  await show('readv', () => handle.readv([Buffer.alloc(1), Buffer.alloc(2)], 0));
  const pending = handle.appendFile('!');
  await show('by number', async () => [typeof handle.fd, await pending, fs.fstatSync(handle.fd).size]);
  await show('as a path', () => fsp.writeFile(handle, '?').then(() => read('h')));
  const last = handle.truncate(8);
  await Promise.all([handle.close(), handle.close(), last]);
  await show('closed', () => [handle.fd, read('h')]);
  await show('after close', () => handle.stat());
  for await (const line of (await fsp.open('h')).readLines()) console.log('line', line);
  const target = await fsp.open('h2', 'w');
  await pipeline(Readable.from(['p', 'q']), target.createWriteStream());
  await show('handle stream', async () => [
    target.fd,
    await text(fs.createReadStream('', { fd: await fsp.open('h2') })),
  ]);
  const source = await fsp.open('h');
  await show('web stream', () => text(source.readableWebStream({ type: 'bytes' })));
  await source.close();
}

function Old(path) {
  fs.ReadStream.call(this, path);
}
inherits(Old, fs.ReadStream);

async function streams() {
  const events = [];
  const out = fs.createWriteStream('s');
  for (const name of ['open', 'ready', 'finish', 'close']) out.on(name, () => events.push(name));
  out.write('abc');
  out.write('def');
  await once(out.end('ghi'), 'close');
  console.log(events, out.bytesWritten, out instanceof fs.WriteStream);
  await show('range', () =>
    fs.createReadStream('s', { start: 1, end: 6, highWaterMark: 4, encoding: 'utf8' }).toArray(),
  );
  await show('missing', () => text(fs.createReadStream('none')));
  await show('subclass', () => text(new Old('s')));
  await show('iterable', () => fsp.writeFile('i', Readable.from(['x', Buffer.from('y')])).then(() => read('i')));
  const big = Buffer.alloc(1_200_000, 'xyz');
  await fsp.writeFile('big', big);
  await show(
    'big',
    async () => big.equals(await promisify(fs.readFile)('big')) && big.equals(await fsp.readFile('big')),
  );
}

async function directories() {
  fs.mkdirSync('t/u/v', { recursive: true });
  for (const name of ['t/a.js', 't/.hidden', 't/u/b.txt', 't/u/v/c.js']) fs.writeFileSync(name, name);
  await show('recursive', () => tree('t'));
  await show('dirents', () => fs.readdirSync('t/u', { withFileTypes: true }).map((e) => [e.name, e.parentPath]));
  await show('buffers', () => fs.readdirSync(Buffer.from('t/u'), 'buffer'));
  const dir = await fsp.opendir('t', { recursive: true });
  const names = [];
  for await (const entry of dir) names.push(entry.name);
  console.log(dir.path, names.sort());
  await show('closed dir', () => dir.close());
  await show('opendir file', () => fs.opendirSync('t/a.js'));
  await fsp.cp('t', 'copy/t', { recursive: true, filter: async (from) => !from.endsWith('.txt') });
  await show('cp', () => [tree('copy'), read('copy/t/u/v/c.js')]);
  await show('cp directory', () => fsp.cp('t', 'other'));
  await show('cp into itself', () => fsp.cp('t', 't/u/w', { recursive: true }));
  await show('cp existing', () => fsp.cp('t/a.js', 'h', { force: false, errorOnExist: true }));
  for (const pattern of ['t/**/*.js', 't/*', 't/**', '{t,copy/t}/u/?', 't/*/', 't/a.js', 'none/*']) {
    if (fs.globSync) await show(pattern, () => fs.globSync(pattern).sort());
  }
}

async function watching() {
  const seen = [];
  const steps = [() => fs.renameSync('s', 'watched'), () => fs.unlinkSync('watched')];
  await new Promise((resolve) => {
    fs.watchFile('watched', { interval: 5 }, (now, before) => {
      seen.push([before.size, now.size, now.isFile()]);
      (steps.shift() ?? resolve)();
    });
  });
  fs.unwatchFile('watched');
  console.log(seen);
}

async function details() {
  fs.writeFileSync(pathToFileURL(`${process.cwd()}/n`), 'number');
  fs.utimesSync('n', 1000.5, new Date(2_000_000));
  await show('times', () => [fs.statSync('n').atimeMs, fs.statSync('n').mtime]);
  await show('bigint', () => [fs.statSync('n', { bigint: true }).mtimeNs, fs.statSync('n', { bigint: true }).isFile()]);
  process.umask(0o77);
  fs.writeFileSync('private', '');
  await show('umask', () => fs.statSync('private').mode);
  await show('chdir', () => process.chdir('private'));
  await show('arity', () => [fs.open.length, fs.readFileSync.length]);
  await show('fields', () => Object.keys(fs.statSync('n')));
  await show('no entry', () => fs.statSync('none', { throwIfNoEntry: false }));
  await show('exists', () => promisify(fs.exists)('n'));
  const fd = await promisify(fs.open)('n', 'r');
  fs.unlinkSync('n');
  await show('unlinked', () => promisify(fs.read)(fd, Buffer.alloc(3), 0, 3, null));
  await show('rest', () => fs.readFileSync(fd, 'utf8'));
  fs.closeSync(fd);
  await show('aborted', () => fsp.readFile('h', { signal: AbortSignal.abort() }));
  const controller = new AbortController();
  const writing = fsp.writeFile('late', 'text', { signal: controller.signal });
  controller.abort();
  await show('aborted later', () => writing);
  await show('null device', () => [fs.writeFileSync(os.devNull, 'x'), read(os.devNull)]);
  await show('own source', () => read(__filename).length);
  await show('blob', async () => (await fs.openAsBlob('h')).text());
  await show('exports', () => [Object.keys(fs).sort().join(), Object.keys(fsp).sort().join(), fs.promises === fsp]);
  fs.writeSync(1, 'through descriptor 1\n');
}

(async () => {
  const root = fs.mkdtempSync(`${os.tmpdir()}/api-`);
  process.chdir(root);
  for (const part of [badArguments, handles, streams, directories, watching, details]) await part();
  process.chdir(os.tmpdir());
  await fsp.rm(root, { recursive: true });
})();
