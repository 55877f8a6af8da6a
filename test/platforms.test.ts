// Programs from another platform, disk or Node than this one.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, win32 } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Engine } from '../engine/hosts/engine.ts';
import type { Inputs } from '../engine/hosts/inputs.ts';
import { LetterCase } from '../engine/hosts/letter-case.ts';
import { describeProgram } from '../engine/hosts/program.ts';
import { describeRuntime } from '../engine/hosts/runtime.ts';
import type { Program } from '../engine/protocol/program.ts';
import { search } from '../engine/search/search.ts';
import { CLI, everyOutcome, folderWith, heddle, node, ROOT, runCalmly } from './heddle.ts';
import { serveFiles } from './server/client.ts';

/** A disk that ignores case, with these files on it. */
function diskWith(paths: typeof posix, files: Record<string, string>): Inputs {
  const known = new Map<string, { path: string; text: string | undefined }>();
  for (const [file, text] of Object.entries(files)) {
    known.set(file.toLowerCase(), { path: file, text });
    for (let path = file; path !== paths.dirname(path); ) {
      path = paths.dirname(path);
      known.set(path.toLowerCase(), { path, text: undefined });
    }
  }
  return {
    entry(asked) {
      const { path, text } = known.get(asked.toLowerCase()) ?? {};
      if (path === undefined) return null;
      const entry = {
        type: text === undefined ? 'directory' : 'file',
        size: text?.length ?? 0,
        mode: 0o777,
        mtimeMs: 0,
      } as const;
      return paths.basename(path) === paths.basename(asked) ? entry : { ...entry, name: paths.basename(path) };
    },
    read: (path) => known.get(path.toLowerCase())?.text ?? null,
    list: (folder) =>
      [...known.values()]
        .filter(({ path }) => path !== folder && paths.dirname(path) === folder)
        .map(({ path }) => paths.basename(path))
        .sort(),
    variable: () => null,
    variableNames: () => [],
  };
}

const RUNTIME = {
  version: 'v22.1.0',
  versions: { node: '22.1.0' },
  execPath: 'C:\\node\\node.exe',
  arch: 'arm64',
  release: { name: 'node' },
};

function elsewhere(platform: string, cwd: string, files: Record<string, string>) {
  const paths = platform === 'win32' ? win32 : posix;
  const placed = Object.entries(files).map(([name, text]) => [paths.join(cwd, name), text]);
  const program: Program = {
    ...describeProgram({ file: CLI }),
    ...{ platform, cwd, file: placed[0][0], runtime: RUNTIME, ignoresCase: true },
    ...{ tmpdir: paths.resolve(cwd, '/Temp'), homedir: paths.resolve(cwd, '/Users/ann') },
  };
  return { program, inputs: diskWith(paths, Object.fromEntries(placed)) };
}

function engineOn(...where: Parameters<typeof elsewhere>): Engine {
  const { program, inputs } = elsewhere(...where);
  const engine = new Engine(program, inputs);
  onTestFinished(() => engine.close());
  return engine;
}

describe('a program from Windows', () => {
  test('sees its own paths and its own Node', () => {
    const engine = engineOn('win32', 'C:\\My App', {
      'src/main.mjs': `import fs from 'node:fs';
        import { createRequire } from 'node:module';
        import os from 'node:os';
        import path, { sep } from 'node:path';
        import { fileURLToPath, pathToFileURL } from 'node:url';
        import where from 'where';
        import { typed } from './typed.ts';
        const require = createRequire(import.meta.url);
        const failure = (call) => { try { call(); } catch (error) { return error; } };
        const temp = fs.mkdtempSync(path.join(os.tmpdir(), 't'));
        fs.mkdirSync(temp + '\\\\a/b', { recursive: true });
        fs.cpSync('src', path.join(temp, 'a', 'b'), { recursive: true });
        const seen = {
          meta: [import.meta.url, import.meta.filename, import.meta.dirname, import.meta.resolve('where')],
          path: [sep, path.resolve('x'), path.resolve('/x'), path.relative('.', 'c:/my app/y'), path.posix.resolve('x'), path === path.win32],
          url: [fileURLToPath('file:///D:/a%20b'), ...['x', 'C:\\\\', '\\\\\\\\server\\\\share\\\\f'].map((each) => pathToFileURL(each).href)],
          os: [os.EOL, os.arch(), process.arch, process.version, process.versions, process.argv],
          loaded: [where, typed, require.resolve('..\\\\data.json'), (await import('file:///C:/My%20App/src/typed.ts')).typed],
          stack: new Error().stack.split('\\n')[1].trim(),
          missing: [failure(() => fs.readFileSync('none')).errno],
          files: fs.readdirSync(temp, { recursive: true }),
          moved: (process.chdir('src'), process.cwd()),
        };
        console.log(JSON.stringify(seen));`,
      'src/typed.ts': 'export const typed: number = 1;',
      'data.json': '{}',
      'node_modules/where/package.json': '{ "exports": "./lib/index.js" }',
      'node_modules/where/lib/index.js':
        'module.exports = [__filename, module.paths.at(-1), require("../../../data")];',
    });
    const { stdout, ending } = runCalmly(engine);
    expect(ending).toEqual({ status: 'ok' });
    expect(JSON.parse(stdout)).toEqual({
      meta: [
        'file:///C:/My%20App/src/main.mjs',
        'C:\\My App\\src\\main.mjs',
        'C:\\My App\\src',
        'file:///C:/My%20App/node_modules/where/lib/index.js',
      ],
      path: ['\\', 'C:\\My App\\x', 'C:\\x', 'y', '/My App/x', true],
      url: ['D:\\a b', 'file:///C:/My%20App/x', 'file:///C:/', 'file://server/share/f'],
      os: ['\r\n', 'arm64', 'arm64', 'v22.1.0', RUNTIME.versions, [RUNTIME.execPath, 'C:\\My App\\src\\main.mjs']],
      loaded: [
        ['C:\\My App\\node_modules\\where\\lib\\index.js', 'C:\\node_modules', {}],
        1,
        'C:\\My App\\data.json',
        1,
      ],
      stack: expect.stringMatching(/^at file:\/\/\/C:\/My%20App\/src\/main\.mjs:19:/),
      missing: [-4058],
      files: ['a', 'a\\b', 'a\\b\\main.mjs', 'a\\b\\typed.ts'],
      moved: 'C:\\My App\\src',
    });
  });

  test.each(['c:\\app', '\\\\server\\share\\app'])('in %s is searched, packaged, replayed and opened', async (cwd) => {
    const where = elsewhere('win32', cwd, {
      'main.mjs': `import assert from 'node:assert';
        import { readFileSync } from 'node:fs';
        import { Worker } from 'node:worker_threads';
        import add from 'add';
        const worker = new Worker(new URL('./lib/worker.cjs', import.meta.url));
        add('count.txt');
        worker.on('exit', () => assert.equal(readFileSync('COUNT.TXT', 'utf8'), '2', process.version));`,
      'lib/worker.cjs': `require('add')(require('path').join(__dirname, '..', 'Count.txt'));`,
      'node_modules/add/index.js': `const fs = require('fs');
        module.exports = (file) => fs.writeFileSync(file, String(Number(fs.readFileSync(file, 'utf8')) + 1));`,
      'count.txt': '0',
    });
    const file = `${cwd}\\main.mjs`;
    const { report } = await search({ ...where, jobs: 1, simulations: 500, out: folderWith() });
    expect(report.bugs).toMatchObject([
      { kind: 'failure', file, line: 7, message: expect.stringContaining('v22.1.0') },
    ]);
    const [{ package: path }] = report.bugs;
    expect(path).toMatch(/[\\/]main-\w+\.heddle$/);
    const { traceHash } = heddle(['replay', path, '--show', '--json']).json;
    expect(heddle(['replay', path, '--json']).json).toMatchObject({ status: 'failure', traceHash });
    expect(heddle(['replay', path]).stderr).toMatch(/reads "\d?" from count\.txt/i);

    const { api } = await serveFiles({});
    await api.openPackage({ name: 'sent.heddle', bytes: readFileSync(path) });
    const { workspace, generation, runs } = (await api.hello({})).session;
    expect(workspace).toMatchObject({ root: `${cwd}\\`, entry: file });
    await api.trust({ generation });
    const { frames } = await api.inspect({ run: runs[0].id, cursor: runs[0].focus, watches: [] });
    expect(JSON.stringify(frames)).toContain(JSON.stringify(cwd).slice(0, -1));
  });
});

test('the guest takes path rules from the program, and never from this machine', () => {
  const files = readdirSync(join(ROOT, 'engine'), { recursive: true, encoding: 'utf8' })
    .map((name) => name.replaceAll('\\', '/'))
    .filter((name) => /^(resources\/\w+\/)?guest\/.*(?<!\.test)\.ts$/.test(name))
    .filter((name) => /from 'node:(path|url)'/.test(readFileSync(join(ROOT, 'engine', name), 'utf8')));
  expect(files.sort()).toEqual(['guest/core/paths.ts', 'guest/host/cached-script.ts']);
});

describe('on a disk that ignores case', () => {
  test('two spellings race, and the listing keeps the first', () => {
    const source = `const fs = require('fs');
      fs.mkdir('Lock', () => {});
      fs.mkdir('LOCK', () => {});
      process.on('exit', () => console.log(fs.readdirSync('.').join()));`;
    expect(everyOutcome(engineOn('darwin', '/app', { 'main.cjs': source }))).toEqual([
      'LOCK,main.cjs',
      'Lock,main.cjs',
    ]);
  });

  test('a module is loaded as it was written under another spelling, and only the native realpath respells', () => {
    const source = `const fs = require('fs');
      fs.writeFileSync('LIB.JS', 'module.exports = 2');
      console.log(require('./lib.js'), fs.realpathSync('/APP/lib.js'), fs.realpathSync.native('/APP/lib.js'));`;
    const engine = engineOn('darwin', '/app', { 'main.cjs': source, 'Lib.js': 'module.exports = 1' });
    expect(runCalmly(engine).stdout).toBe('2 /APP/lib.js /app/Lib.js\n');
  });

  test('that is found out, and two links that differ in case are not taken for it', () => {
    const path = join('/App', '1');
    const folding = new LetterCase({ identity: (each) => each.toLowerCase(), names: () => ['App', '1'] });
    expect([folding.isIgnoredAt(path), folding.storedName('/aPP')]).toEqual([true, 'App']);
    expect(new LetterCase({ identity: (each) => each, names: () => ['App'] }).isIgnoredAt(path)).toBe(false);
    expect(new LetterCase({ identity: () => 'one', names: () => ['App', 'APP'] }).isIgnoredAt(path)).toBe(false);
  });
});

describe('in the desktop app', () => {
  test("the runtime is plain Node's", () => {
    const versions = { ...process.versions, electron: '40.0.0', chrome: '144', v8: '14.4.1-electron.0' };
    const release = { name: 'node', headersUrl: 'electron-headers.tar.gz' };
    const runtime = describeRuntime({ ...process, versions, release, execPath: '/opt/Heddle/electron' });
    expect(JSON.stringify(runtime)).not.toMatch(/electron|chrome/);
    expect(runtime.versions.node).toBe(process.versions.node);
  });

  test('a program sees nothing of Electron', () => {
    const cwd = folderWith({
      'electron.cjs': `process.versions.electron = '40.0.0'; process.type = 'utility'; process.resourcesPath = '/opt';`,
      'main.cjs': `const { versions, type, resourcesPath, env } = process;
        console.log(versions.electron, type, resourcesPath, env.ELECTRON_RUN_AS_NODE, 'ELECTRON_RUN_AS_NODE' in { ...env });`,
    });
    const { stdout } = node(['-r', './electron.cjs', CLI, 'run', 'main.cjs'], {
      cwd,
      env: { ELECTRON_RUN_AS_NODE: '1' },
    });
    expect(stdout).toBe('undefined undefined undefined undefined false\n');
  });
});
