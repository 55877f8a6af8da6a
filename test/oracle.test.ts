// Programs with one legal result must give it under Heddle, in every schedule, exactly as on plain Node.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { engineFor, everyOutcome, folderWith, node, runCalmly } from './heddle.ts';

const PROGRAMS = {
  'ticks, promise jobs and immediates interleave': `
    setImmediate(() => { log('i1'); Promise.resolve().then(() => log('p')); process.nextTick(log, 't'); });
    const never = setImmediate(() => log('never'));
    setImmediate(() => { log('i2'); setImmediate(() => log('i4')); });
    setImmediate(() => log('i3'));
    clearImmediate(never);`,
  'an interval repeats until it is cleared': `
    let n = 0;
    const interval = setInterval(function (step) { log(n += step, this === interval); if (n > 4) clearInterval(interval); }, 1, 2);`,
  'timers can be refreshed, unreferenced and cleared by number': `
    setTimeout(() => log('never'), 60000).unref();
    clearTimeout(+setTimeout(() => log('never'), 1));
    let n = 0;
    const timer = setTimeout(() => { log(++n, timer.hasRef()); if (n < 2) timer.refresh(); }, 1);`,
  'timer promises abort with their reason': `
    const { setTimeout: sleep, setInterval: every, scheduler } = require('node:timers/promises');
    (async () => {
      await sleep(60000, 0, { signal: AbortSignal.timeout(5) }).catch((e) => log(e.name, e.code, e.cause.name));
      log(await require('node:util').promisify(setTimeout)(1, 'value'));
      await scheduler.yield();
      let n = 0;
      for await (const tick of every(1, 'tick')) if (log(tick) || ++n === 2) break;
    })();`,
  'time passes while sleeping and busy waiting': `
    const [date, fine, exact] = [Date.now(), performance.now(), process.hrtime.bigint()];
    while (Date.now() - date < 30) {}
    setTimeout(() => log(new Date() - date >= 49, performance.now() - fine > 45, process.hrtime.bigint() > exact), 20);
    log(new Date(0).toISOString(), new Date() instanceof Date, typeof Date(), Date.name, class extends Date {}.UTC(1970));`,
  'a timer that fell due during the main script comes before an immediate': `
    setTimeout(() => log('timer'), 1);
    setImmediate(() => log('immediate'));
    for (const end = Date.now() + 5; Date.now() < end; );`,
  'a message that is waiting comes before an immediate': `
    const { port1, port2 } = new MessageChannel();
    port2.on('message', (m) => { log(m); if (m === 'a') setImmediate(() => { log('immediate'); port2.close(); }); });
    port1.postMessage('a');
    port1.postMessage('b');`,
  'beforeExit can add work, and exit cannot': `
    process.once('beforeExit', (code) => setTimeout(() => log('again', code), 1));
    process.on('exit', (code) => { log('exit', code); setImmediate(() => log('never')); });`,
  'process.exit runs no finally block': `
    process.on('exit', (code) => log('exit', code));
    (async () => { try { await null; process.exit(3); } catch { log('never'); } finally { log('never'); } })();`,
  'an exit handler can change the code': `
    process.exitCode = 4;
    process.on('exit', (code) => { log(code); process.exitCode = 0; });`,
  'uncaught errors reach their handlers from every kind of callback': `
    process.on('uncaughtException', (error, origin) => { log(error.message ?? error, origin); next(); });
    const fail = (where) => () => { throw new Error(where); };
    const throwers = [process.nextTick, queueMicrotask, setImmediate, setTimeout, (f) => Promise.resolve().then(f)];
    const next = () => throwers.shift()?.(fail(String(throwers.length)));
    next();`,
  'a rejection is reported once, and again when it is handled late': `
    process.on('unhandledRejection', (reason, promise) => { log(reason); setImmediate(() => promise.catch(() => {})); });
    process.on('rejectionHandled', () => log('handled'));
    Promise.reject('late');
    const soon = Promise.reject('soon');
    process.nextTick(() => soon.catch(() => {}));`,
  'an unhandled rejection ends the program': `
    process.on('exit', (code) => log(code));
    Promise.reject(7);
    setImmediate(() => log('never'));`,
  'async context follows timers, files and promises': `
    const storage = new (require('node:async_hooks').AsyncLocalStorage)();
    const show = (where) => log(where, storage.getStore());
    storage.run('a', () => setTimeout(async () => {
      show('timer');
      await require('node:fs/promises').stat(__filename);
      show('file');
      storage.exit(() => setImmediate(show, 'outside'));
      storage.run('b', () => setImmediate(show, 'immediate'));
    }, 1));`,
  'the console formats, groups and counts': `
    console.log('%s=%d %j', 'a', 1.5, { b: 1 }, new Map([[1, [2n]]]));
    console.group('group'); console.count(); console.count(); console.groupEnd();
    console.table([{ a: 1 }]);
    const { write } = process.stdout;
    process.stdout.write = (text) => write.call(process.stdout, text.toUpperCase());
    console.info('patched');
    write.call(process.stdout, Buffer.from([0xc3]));
    write.call(process.stdout, Buffer.from([0xa9, 10]));`,
  'the environment and arguments behave as objects': `
    process.env.HEDDLE_TEST = 1;
    log(process.env.HEDDLE_TEST === '1', 'HEDDLE_TEST' in process.env, Object.keys({ ...process.env }).includes('HEDDLE_TEST'));
    delete process.env.HEDDLE_TEST;
    log(process.env.HEDDLE_TEST, process.env.PATH.length, process.argv[1] === __filename, String(process));
    process.chdir('..');
    log(require('node:path').resolve('x') === require('node:path').join(__dirname, '../x'));`,
  'warnings are emitted on the process': `
    process.on('warning', (warning) => log(warning.name, warning.code));
    process.emitWarning('careful', { type: 'Custom', code: 'C1' });
    const emitter = new (require('node:events'))().setMaxListeners(1);
    emitter.on('x', log).on('x', log);`,
};

test.each(Object.entries(PROGRAMS))('%s', (_, source) => {
  const folder = folderWith({ 'main.cjs': `const log = console.log;${source}` });
  const real = node(['main.cjs'], { cwd: folder });
  expect(real.stdout).not.toBe('');
  const engine = engineFor(join(folder, 'main.cjs'));
  const { ending } = runCalmly(engine);
  expect(ending.status === 'failure' ? ending.code : 0).toBe(real.status);
  expect(everyOutcome(engine)).toEqual([`${real.stdout.trim()}${real.status === 0 ? '' : ' [failure]'}`]);
});

function outcomesOf(source, rules = {}) {
  const folder = folderWith({ 'main.cjs': `const log = console.log;${source}` });
  return everyOutcome(engineFor(join(folder, 'main.cjs')), rules);
}

test('from the main script, a zero timeout and an immediate come in either order', () => {
  expect(outcomesOf(`setTimeout(log, 0, 't'); setImmediate(log, 'i');`)).toEqual(['i\nt', 't\ni']);
});

test('an immediate can come between two equal timers, unless both are overdue', () => {
  const source = `setTimeout(() => { log('a'); setImmediate(log, 'i'); }, 5); setTimeout(log, 5, 'b');`;
  expect(outcomesOf(source)).toEqual(['a\nb\ni', 'a\ni\nb']);
  expect(outcomesOf(`${source} for (const end = Date.now() + 9; Date.now() < end; );`)).toEqual(['a\nb\ni']);
});

test('I/O can lose to a timer within the slack, and not to one beyond it', () => {
  const race = (delay) => `require('node:fs').stat('.', () => log('io')); setTimeout(log, ${delay}, 'timer');`;
  expect(outcomesOf(race(100))).toEqual(['io\ntimer', 'timer\nio']);
  expect(outcomesOf(race(101))).toEqual(['io\ntimer']);
  expect(outcomesOf(race(100), { slack: 50 })).toEqual(['io\ntimer']);
});

test('a late timer can push the one that it sets past another', () => {
  const source = `setTimeout(() => setTimeout(log, 5, 'chained'), 10); setTimeout(log, 20, 'single');`;
  expect(outcomesOf(source)).toEqual(['chained\nsingle', 'single\nchained']);
  expect(outcomesOf(source, { slack: 0 })).toEqual(['chained\nsingle']);
});

test('a timer beyond the slack still fires in a program that never rests', () => {
  const source = `let done; setTimeout(() => (done = true), 300); (function turn() { done ? console.log('done') : setImmediate(turn); })();`;
  const machine = runCalmly(engineFor(join(folderWith({ 'main.cjs': source }), 'main.cjs')));
  expect([machine.stdout, machine.assumptions]).toEqual(['done\n', ['busy-time']]);
});
