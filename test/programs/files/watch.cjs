// Prints what fs.watch reports for each kind of change. A change is made in one task, so that no order shows.
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

const root = fs.mkdtempSync(join(tmpdir(), 'watch-'));
process.chdir(root);

/** Resolves once all that was done before it has been reported: a thread's watches share one queue. */
function settled() {
  return new Promise((resolve) => {
    const watcher = fs.watch('fence', () => setImmediate(resolve, watcher.close()));
    fs.appendFileSync('fence', '.');
  });
}

function withFile(change) {
  const fd = fs.openSync('d/f', 'r+');
  change(fd);
  fs.closeSync(fd);
}

const CHANGES = {
  create: () => fs.writeFileSync('d/new', 'x'),
  overwrite: () => fs.writeFileSync('d/f', 'x'),
  appends: () => ['d/f', 'd/f', 'd/g', 'd/f'].map((path) => fs.appendFileSync(path, 'x')),
  truncate: () => fs.truncateSync('d/f'),
  rename: () => fs.renameSync('d/f', 'd/h'),
  replace: () => fs.renameSync('d/g', 'd/f'),
  unlink: () => fs.unlinkSync('d/f'),
  unlinkOpen: () => withFile(() => fs.unlinkSync('d/f')),
  writeMoved: () => withFile((fd) => [fs.renameSync('d/f', 'd/h'), fs.writeSync(fd, 'x')]),
  chmod: () => fs.chmodSync('d/f', 0o600),
  chmodFolders: () => ['d/sub', 'd'].map((path) => fs.chmodSync(path, 0o700)),
  utimes: () => fs.utimesSync('d/f', 1, 1),
  mkdir: () => fs.mkdirSync('d/more'),
  links: () => [fs.linkSync('d/f', 'd/hard'), fs.symlinkSync('f', 'd/soft')],
  deep: () => fs.writeFileSync('d/sub/x', 'x'),
  moveFolder: () => fs.renameSync('d', 'e'),
  removeFolder: () => [fs.unlinkSync('d/f'), fs.unlinkSync('d/g'), fs.rmdirSync('d/sub'), fs.rmdirSync('d')],
  failed: () => fs.mkdirSync('d/sub', { recursive: true }),
};

async function report(name, change, watched) {
  for (const path of ['d', 'e']) fs.rmSync(path, { recursive: true, force: true });
  fs.mkdirSync('d/sub', { recursive: true });
  for (const path of ['d/f', 'd/g', 'fence']) fs.writeFileSync(path, 'old');
  const events = [];
  const watchers = watched.map(([path, options]) =>
    fs.watch(path, options, (type, file) => events.push(`${path} ${type} ${Buffer.isBuffer(file) ? '#' : ''}${file}`)),
  );
  change();
  await settled();
  for (const watcher of watchers) watcher.close();
  console.log(`${name}: ${events.join(', ')}`);
}

async function main() {
  for (const [name, change] of Object.entries(CHANGES)) await report(name, change, [['d'], ['d/f']]);
  for (const name of ['create', 'deep', 'unlink']) await report(name, CHANGES[name], [['d', { recursive: true }]]);
  await report('encodings', CHANGES.create, [
    ['d', 'hex'],
    ['./d', { encoding: 'buffer' }],
  ]);
  await report('aborted', CHANGES.create, [['d', { signal: AbortSignal.abort() }]]);
  try {
    fs.watch('missing');
  } catch (error) {
    console.log(error.message, error.syscall, error.filename);
  }
  const control = new AbortController();
  const changes = fs.promises.watch('d', { signal: control.signal });
  const first = changes.next();
  fs.mkdirSync('d/last');
  console.log({ ...(await first).value });
  control.abort();
  await changes.next().catch(({ name }) => console.log(name));
  fs.watch('d', { persistent: false });
  fs.watch('d').unref();
  process.chdir(tmpdir());
  fs.rmSync(root, { recursive: true });
  console.log('done');
}

main();
