// Seeded sequences of file calls in a temp folder, through all three APIs. Prints every result.
const fs = require('node:fs');
const os = require('node:os');
const { promisify } = require('node:util');

let state;
const below = (count) => {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return Math.floor((state / 2 ** 32) * count);
};
const pick = (...choices) => choices[below(choices.length)];

const NAMES = ['a', 'b', 'd', 'd', 'd/a', 'd/e', 'd/e/a', 'l', 'l/a', 'a/x'];
const ODD_NAMES = ['d/', 'a/', 'b/', 'l/', 'd/.', 'd/../b', 'l/../a', './a', 'd//a', ''];
const name = () => (below(6) === 0 ? pick(...ODD_NAMES) : pick(...NAMES));
const plain = () => pick(...NAMES);
const text = () => pick('', 'x', 'hello', 'éé');
const position = () => pick(null, null, 0, 2, 9);
const flags = () => pick('r', 'r+', 'w', 'w+', 'wx', 'a', 'a+', 'ax');

const ON_PATHS = {
  writeFile: () => [name(), text(), { flag: pick('w', 'w', 'wx', 'r+') }],
  appendFile: () => [name(), text()],
  readFile: () => [name(), pick('utf8', 'hex', undefined)],
  mkdir: () => pick([name()], [name()], [plain(), { recursive: true }]),
  rmdir: () => [name()],
  rm: () => [plain(), { recursive: pick(true, false), force: pick(true, false) }],
  unlink: () => [name()],
  rename: () => [name(), name()],
  link: () => [name(), name()],
  symlink: () => [pick('a', 'd', 'e', 'l', 'none'), name()],
  readlink: () => [name()],
  realpath: () => [plain()],
  readdir: () => [pick('.', name()), { withFileTypes: pick(true, false) }],
  stat: () => [name()],
  lstat: () => [name()],
  access: () => [name()],
  truncate: () => [name(), below(8)],
  copyFile: () => [pick('a', 'b', 'none'), name(), below(2)],
  chmod: () => [name(), pick(0o700, 0o755)],
};

const ON_DESCRIPTORS = {
  read: () => [Buffer.alloc(4, '.'), 1, 3, position()],
  write: () => [pick('12', 'abc'), position()],
  ftruncate: () => [below(6)],
  fstat: () => [],
};

function show(value) {
  if (value instanceof fs.Stats) return value.isDirectory() ? 'directory' : [value.mode, value.size, value.nlink];
  if (value instanceof fs.Dirent) return [value.name, value.isFile(), value.isDirectory(), value.isSymbolicLink()];
  if (Array.isArray(value)) return value.map(show);
  return value?.bytesRead ?? value?.bytesWritten ?? value;
}

function invoke(style, call, args) {
  if (style === 'sync') return fs[`${call}Sync`](...args);
  return style === 'promise' ? fs.promises[call](...args) : promisify(fs[call])(...args);
}

async function sequence(seed) {
  state = seed;
  const root = fs.realpathSync(fs.mkdtempSync(`${os.tmpdir()}/calls-`));
  process.chdir(root);
  const open = [];
  const log = async (style, call, args, run = () => invoke(style, call, args)) => {
    let outcome;
    try {
      outcome = show(await run());
    } catch (error) {
      // Which inner call a composite blames differs between versions of Node.
      const composite = call === 'rm' || call === 'realpath' || args[1]?.recursive;
      outcome =
        composite || error.syscall === 'read'
          ? error.code
          : ['message', 'errno', 'code', 'syscall', 'path', 'dest'].map((key) => error[key]);
    }
    console.log(JSON.stringify([seed, style, call, args, outcome]).replaceAll(root, '<root>'));
  };
  for (let i = 0; i < 60; i++) {
    const kind = below(10);
    if (kind === 0) {
      const args = [name(), flags()];
      await log('sync', 'open', args, () => open.push(fs.openSync(...args)));
    } else if (kind <= 2 && open.length > 0) {
      const [style, call] = [pick('sync', 'callback'), pick(...Object.keys(ON_DESCRIPTORS))];
      const [index, args] = [below(open.length), ON_DESCRIPTORS[call]()];
      await log(style, `${call} ${index}`, args, () => invoke(style, call, [open[index], ...args]));
    } else {
      const call = pick('mkdir', 'writeFile', ...Object.keys(ON_PATHS));
      await log(pick('sync', 'callback', 'promise'), call, ON_PATHS[call]());
    }
  }
  for (const fd of open) fs.closeSync(fd);
  process.chdir(os.tmpdir());
  fs.rmSync(root, { recursive: true });
}

(async () => {
  process.umask(0o22);
  for (let seed = 1; seed <= Number(process.argv[2]); seed++) await sequence(seed);
})();
