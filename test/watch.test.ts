import { join } from 'node:path';
import { expect, test } from 'vitest';
import { engineFor, everyOutcome, folderWith, heddle, node, ROOT } from './heddle.ts';

const fileWith = (source: string): string =>
  join(folderWith({ 'main.cjs': `const fs = require('fs');\n${source}` }), 'main.cjs');

const explore = (file: string, ...flags: string[]) =>
  heddle(['explore', file, '--jobs', '1', '--simulations', '10', '--out', folderWith(), ...flags]);

test.runIf(process.platform === 'linux')('fs.watch reports each kind of change as Node does', () => {
  const file = join(ROOT, 'test/programs/files/watch.cjs');
  const { stdout } = node([file]);
  expect(stdout).toMatch(/^done$/m);
  const { error, bugs, outcomes } = explore(file, '--json').json;
  expect([error, bugs]).toEqual([undefined, []]);
  expect(outcomes.map((outcome: { stdout: string }) => outcome.stdout)).toEqual([stdout]);
});

test("another thread's writes are heard one by one, or together, and its own watcher ends with it", () => {
  const file = fileWith(`const { Worker, isMainThread } = require('worker_threads');
    const log = __dirname + '/log';
    if (isMainThread) {
      fs.writeFileSync(log, '');
      let heard = 0;
      fs.watch(log, () => heard++).unref();
      new Worker(__filename).on('exit', () => { console.log(heard); fs.unlinkSync(log); });
    } else {
      fs.watch(log).unref();
      const fd = fs.openSync(log, 'a');
      fs.writeSync(fd, 'a');
      fs.writeSync(fd, 'b');
    }`);
  expect(everyOutcome(engineFor(file))).toEqual(['0', '1', '2']);
});

test("a child process's change reaches its parent's watcher", () => {
  const file = fileWith(`if (process.send) fs.mkdirSync(__dirname + '/made');
    else {
      const watcher = fs.watch(__dirname, (type, name) => { console.log(type, name); watcher.close(); });
      require('child_process').fork(__filename);
    }`);
  expect(explore(file, '--json').json).toMatchObject({ bugs: [], outcomes: [{ stdout: 'rename made\n' }] });
});

test("watchFile's watcher emits stop once, in the next tick", () => {
  const file = fileWith(`const watcher = fs.watchFile(__filename, () => {}).on('stop', () => console.log('stop'));
    watcher.stop();
    watcher.stop();
    console.log('first');`);
  expect(everyOutcome(engineFor(file))).toEqual(['first\nstop']);
});

test('a story tells of a watcher that reads a file too early', () => {
  const file = fileWith(`const config = __dirname + '/config.json';
    fs.writeFileSync(config, '{}');
    const watcher = fs.watch(config, () => { watcher.close(); JSON.parse(fs.readFileSync(config, 'utf8')); });
    fs.writeFile(config, '{"a":1}', () => {});`);
  const { status, stdout } = explore(file);
  expect(status).toBe(1);
  expect(stdout).toContain("hears from fs.watch: 'change' for config.json");
});
