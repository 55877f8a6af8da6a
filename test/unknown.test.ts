import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { engineFor, everyOutcome, folderWith, heddle, node, ROOT, runCalmly } from './heddle.ts';

const SURVEY = join(ROOT, 'test/programs/node/unknown.cjs');

const words = (text: string): string[] => text.trim().split(/\s+/);

/** What has been looked at, and is neither pure nor modelled. */
const REFUSED = words(`
  ffi diagnostics_channel.BoundedChannel diagnostics_channel.boundedChannel http.setGlobalProxyFromEnv
  module._debug module._findPath module._initPaths module._preloadModules module._readPackage module._resolveLookupPaths
  module._stat module.findPackageJSON net.BoundSocket net._TransferredBoundSocket perf_hooks.createSlidingWindowHistogram
  process._fatalException process._getActiveHandles process._getActiveRequests process._kill process._tickCallback
  process.addUncaughtExceptionCaptureCallback process.assert process.initgroups process.setgroups
  sys.debounce sys.throttle util.debounce util.throttle timers._unrefActive timers.active timers.enroll timers.unenroll
  v8.setHeapProfileNearHeapLimit zlib.ZipBuffer zlib.ZipEntry zlib.ZipFile zlib.createZipArchive zlib.createZipArchiveSync
  zlib.getMaxZipContentSize zlib.setMaxZipContentSize zlib.zipFiles`);

/** What only a real main thread has for its debugger, and what a refused class inherits. */
const LEFT_OUT = /^process\._(debug|st\w+Profiler)|^_stream_wrap\.|\.constructor$/;

const printed = (args: string[]): string[] => JSON.parse(runCalmly(engineFor(SURVEY, args)).stdout);
const engineOf = (source: string) => engineFor(join(folderWith({ 'main.cjs': source }), 'main.cjs'));

test('all that this Node has is classified: model what is named here, or add it to known.ts or to REFUSED', () => {
  const standIns = printed([]);
  expect(standIns).toContain('process._kill');
  expect(standIns.filter((name) => !REFUSED.includes(name))).toEqual([]);
});

test('no function of this Node is missing, which would fail a correct program', () => {
  const present = new Set(printed(['functions']));
  const real: string[] = node([SURVEY, 'functions']).json;
  expect(real.filter((name) => !present.has(name) && !LEFT_OUT.test(name))).toEqual([]);
});

test.for([
  ['process._getActiveHandles', 'process._getActiveHandles()', true],
  ['module._findPath', "require('module')._findPath.call(null, 'x')", true],
  ['ffi.dlopen', "require('node:ffi').dlopen('none')", isBuiltin('node:ffi')],
  ['util.debounce', "require('util').debounce(() => {}, 1)", 'debounce' in require('node:util')],
  ['zlib.ZipFile', "new (class extends require('zlib').ZipFile {})()", 'ZipFile' in require('node:zlib')],
] as const)('%s is refused by name when it is used', ([name, use, exists], { skip }) => {
  skip(!exists);
  expect(() => runCalmly(engineOf(`try { ${use} } catch {}`))).toThrow(`${name} is not modelled`);
});

test('code that tests for a function that has only a stand-in takes its fallback, with a caveat', () => {
  const source = `const Module = require('module'), { _getActiveRequests } = process, find = Module._findPath;
    const own = { _kill() { return this === own; } };
    let found = 0
    process._getActiveHandles && found++
    if (process && process._getActiveHandles) process._getActiveHandles();
    if (typeof Module._findPath === 'function' || find != null || '_initPaths' in Module) found++;
    if (_getActiveRequests) _getActiveRequests();
    console.log(found, globalThis.process?._getActiveHandles?.().length, (process._tickCallback ?? String)(1));
    console.log(own._kill?.(), '_kill' in own, typeof own._kill, own.no?._kill?.(), typeof _stat);`;
  const cwd = folderWith({ 'main.cjs': source });
  expect(heddle(['explore', 'main.cjs', '--json', '--jobs', '1'], { cwd }).json).toMatchObject({
    outcomes: [{ stdout: '0 undefined 1\ntrue true function undefined undefined\n' }],
    caveats: [{ code: 'missing', line: 4 }],
  });
});

test('marks and histograms follow the virtual clock, and performance is an event target', () => {
  const source = `const hooks = require('perf_hooks'), histogram = hooks.createHistogram();
    histogram.recordDelta();
    performance.addEventListener('x', ({ type }) => console.log(type));
    setTimeout(() => {
      histogram.recordDelta();
      const marks = [new PerformanceMark('a'), new hooks.PerformanceMark('b', {}), performance.mark('c')];
      console.log(marks.map((mark) => mark instanceof PerformanceMark && Math.round(mark.startTime / 1e3)).join());
      console.log(Math.round(histogram.max / 1e9), performance.dispatchEvent(new Event('x')));
    }, 60_000);`;
  expect(runCalmly(engineOf(source)).stdout).toBe('60,60,60\nx\n60 true\n');
});

test('a global and a member that a later Node might add can be tested for, and are refused when called', () => {
  const cwd = folderWith({
    // Hosts are workers, which get no preload, so this wraps their script.
    'later.cjs': `const threads = require('worker_threads');
      const add = 'globalThis.Sensor = { unit: "K", read: Math.random }; require("os").heat = Math.random;';
      threads.Worker = class extends threads.Worker {
        constructor(file, options) { super(add + 'require(' + JSON.stringify(String(file)) + ')', { ...options, eval: true }); }
      };
      require('module').syncBuiltinESMExports();`,
    'main.mjs': `import { heat } from 'node:os';
      console.log(typeof heat, typeof Sensor.read, Sensor.unit);
      if (process.argv[2]) ({ heat, read: Sensor.read })[process.argv[2]]();`,
  });
  const run = (...args: string[]) =>
    node(['-r', './later.cjs', join(ROOT, 'dist/cli.js'), 'run', 'main.mjs', '--json', '--', ...args], { cwd }).json;
  expect(run().stdout).toBe('function function K\n');
  expect(run('heat').error.message).toContain('os.heat is not modelled');
  expect(run('read').error.message).toContain('Sensor.read is not modelled');
});

test.runIf('finalization' in process)('process.finalization calls back at the end, as on Node', () => {
  const cwd = folderWith({
    'main.cjs': `const [a, b, c] = (globalThis.kept = [{ n: 1 }, { n: 2 }, { n: 3 }]);
      for (const each of [a, b]) process.finalization.register(each, console.log);
      process.finalization.registerBeforeExit(c, console.log);
      process.finalization.unregister(b);
      process.unref(setInterval(() => {}, 1000));`,
  });
  expect(heddle(['run', 'main.cjs'], { cwd }).stdout).toBe(node(['main.cjs'], { cwd }).stdout);
});

test.runIf('Temporal' in globalThis)("Temporal.Now follows the virtual clock, in the program's time zone", () => {
  const source = `const { Now, Instant } = Temporal;
    const [before, began, after] = [Date.now(), Now.instant(), Date.now()];
    const other = require('vm').runInNewContext('Temporal.Now.plainDateISO("UTC").year');
    setTimeout(() => {
      const took = Now.instant().epochMilliseconds - began.epochMilliseconds;
      console.log(before <= began.epochMilliseconds && began.epochMilliseconds <= after, took >= 59_990 && took < 61_000);
      console.log(Instant.compare(Now.instant(), Now.instant()), other, Now.timeZoneId(), Now.plainTimeISO().hour);
      console.log(Now.plainDateTimeISO('UTC').hour, Now.zonedDateTimeISO().offset, String(Now.plainDateISO()));
    }, 60_000);`;
  const cwd = folderWith({ 'main.cjs': source });
  const { json } = heddle(['explore', 'main.cjs', '--json', '--jobs', '1', '--simulations', '300'], {
    cwd,
    env: { TZ: 'Asia/Tokyo' },
  });
  expect(json.outcomes.map(({ stdout }) => stdout)).toEqual([
    'true true\n-1 2026 Asia/Tokyo 21\n12 +09:00 2026-01-01\n',
  ]);
});

test('what a run does to a stand-in is gone in the next', () => {
  const source = `console.log(typeof process._kill.mark, process._tickCallback.name);
    process._kill.mark = Object.getPrototypeOf(process)._tickCallback = 1;
    for (let i = 0; i < 2; i++) require('fs').stat('.', () => {});`;
  expect(everyOutcome(engineOf(source))).toEqual(['undefined _tickCallback']);
});
