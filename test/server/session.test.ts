import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GLYPH } from '../../server/contract/timeline.ts';
import { ROOT } from '../heddle.ts';
import { at, DEFAULT_MODE, serveFiles } from './client.ts';

const COUNTER = readFileSync(join(ROOT, 'test/programs/ide/counter.mjs'), 'utf8');

test('a package runs none of its code until it is trusted', async () => {
  const { api, run } = await serveFiles({ 'counter.mjs': COUNTER });
  const bytes = await api.packageBytes({ runs: [await run('counter.mjs')], note: 'hello' });
  await api.openPackage({ name: 'sent.heddle', bytes });
  const [{ id, focus, file }] = (await api.hello({})).session.runs;

  expect((await api.moment({ run: id, cursor: focus })).step?.text).toBe('reads 6 from total[0]');
  const { targets, moves } = await api.choices({ run: id, cursor: focus });
  expect([targets.map(({ value }) => value), moves]).toEqual([['0', '2'], []]);
  const searching = { strategy: 'auto', seconds: 1, from: null, breakpoints: [], watch: null } as const;
  const needingCode = [
    () => api.inspect({ run: id, cursor: focus, watches: [] }),
    () => api.tasks({ run: id, thread: 'main' }),
    () => api.travel({ run: id, cursor: focus, motion: 'over', direction: 1, breakpoints: [], watchpoints: [] }),
    () => api.branch({ run: id, change: targets[0].change, from: focus }),
    () => api.run({ file, args: [], ...DEFAULT_MODE }),
    () => api.compareModes({ file, args: [], ...DEFAULT_MODE }),
    () => api.explore({ file, args: [], ...searching, breakpoints: [] }),
  ];
  for (const call of needingCode) await expect(call(), String(call)).rejects.toMatchObject({ code: 'unauthorized' });
  await expect(api.save({ path: file, text: '', base: null })).rejects.toMatchObject({ code: 'usage' });

  const { generation } = (await api.hello({})).session;
  await expect(api.trust({ generation: generation - 1 })).rejects.toMatchObject({ code: 'usage' });
  await api.trust({ generation });
  for (const call of needingCode) await call();
  await expect(api.openPackage({ name: 'cut.heddle', bytes: bytes.subarray(0, 200) })).rejects.toMatchObject({
    code: 'damaged',
  });
  expect((await api.hello({})).session.workspace).toMatchObject({ name: 'sent.heddle', note: 'hello' });
});

test('after a stop, a run of source that has since changed can still be inspected and branched', async () => {
  const { api, run, folder, states } = await serveFiles({ 'counter.mjs': COUNTER });
  const id = await run('counter.mjs');
  writeFileSync(join(folder, 'counter.mjs'), "/^(a+)+$/.test('a'.repeat(80) + 'b');");
  const stuck = expect(run('counter.mjs')).rejects.toMatchObject({ code: 'stopped' });
  await expect.poll(() => states.at(-1)?.activity, { timeout: 30_000 }).toBe('Running');
  await api.stop({});
  await stuck;

  const [{ focus }] = (await api.hello({})).session.runs;
  expect((await api.inspect({ run: id, cursor: focus, watches: ['amount'] })).watches).toMatchObject([
    { value: { text: '50' } },
  ]);
  const [target] = (await api.choices({ run: id, cursor: focus })).targets;
  expect(await api.branch({ run: id, change: target.change, from: focus })).toMatchObject({ outcome: 'made' });
  expect(states.at(-1)?.runs[1]).toMatchObject({ name: 'main.1 reads 0', status: 'failure', parent: id });
});

test('a file that only a failed attempt read is read afresh once it has been mended', async () => {
  const { api, run, folder, states } = await serveFiles({
    'main.mjs': "import { choose } from 'heddle';\nif (choose([false, true])) await import('./rare.mjs');\n",
    'rare.mjs': "(await import('node:dgram')).createSocket('udp4');",
  });
  await run('main.mjs');
  const search = () =>
    api.explore({
      file: 'main.mjs',
      args: [],
      strategy: 'exhaustive',
      seconds: 100,
      from: null,
      breakpoints: [],
      watch: null,
    });
  await expect(search()).rejects.toMatchObject({ code: 'unsupported' });
  writeFileSync(join(folder, 'rare.mjs'), '');
  await search();
  expect(states.at(-1)?.exploration?.result?.verdict).toBe('verified');
});

test('a program that runs out of memory is an error, and the next one runs', async () => {
  const { run } = await serveFiles({
    // Each array takes 256 MB of the heap, and is made without being written to more than once.
    'hungry.mjs': 'const kept = []; for (;;) kept.push(new Array(2 ** 25 - 1));',
    'fine.mjs': 'console.log(1);',
  });
  await expect(run('hungry.mjs')).rejects.toMatchObject({
    code: 'limit',
    message: expect.stringContaining('out of memory'),
  });
  expect(await run('fine.mjs')).toBeGreaterThan(0);
});

test.each(['slab-allocator.mjs', 'thumbnails.mjs', 'uploads.mjs'])(
  'in %s, every value that is offered is the value then read',
  async (name) => {
    const { api, run, states } = await serveFiles({ [name]: readFileSync(join(ROOT, 'samples', name), 'utf8') });
    const id = await run(name);
    const { length, threads, lane } = await api.timeline({ run: id });
    let offers = 0;
    for (let step = 0; step < length; step++) {
      const cursor = at(step, threads[lane[step]]);
      for (const { value, change, text } of (await api.choices({ run: id, cursor })).targets) {
        const result = await api.branch({ run: id, change, from: cursor });
        expect(result.outcome, text).toBe(value === null ? 'prevented' : 'made');
        if (value === null) continue;
        expect(states.at(-1)?.runs.at(-1)?.name, text).toContain(` ${value.slice(0, 19)}`);
        await api.undo({});
        offers++;
      }
    }
    expect(offers).toBeGreaterThan(0);
  },
);

test('far into a long run, memory and the other values of a read are right', async () => {
  const { api, run } = await serveFiles({
    'long.mjs': `
      import { isMainThread, Worker, workerData } from 'node:worker_threads';
      if (isMainThread) {
        const cells = new Int32Array(new SharedArrayBuffer(8));
        new Worker(new URL(import.meta.url), { workerData: { cells, first: true } });
        new Worker(new URL(import.meta.url), { workerData: { cells, first: false } });
      } else if (workerData.first) {
        workerData.cells[1] = 0x01020304;
        for (let i = 1; i <= 9000; i++) workerData.cells[0] = i;
        new Uint8Array(workerData.cells.buffer)[4] = 0xff;
      } else {
        console.log(workerData.cells[1]);
      }`,
  });
  const id = await run('long.mjs');
  const read = (await api.timeline({ run: id })).glyph.indexOf(GLYPH.read);
  expect(read).toBeGreaterThan(9000);
  const valuesAt = async (step: number) =>
    (await api.moment({ run: id, cursor: at(step) })).cells.map(({ value }) => Number(value));
  expect(await valuesAt(read)).toEqual([9000, 0x010203ff, 0xff]);
  expect(await valuesAt(read - 5000)).toEqual([4003, 0x01020304, 4]);

  const cursor = at(read, 'main.1');
  const [target] = (await api.choices({ run: id, cursor })).targets.slice(-1);
  expect(Number(target.value)).toBe(0x01020304);
  const branch = await api.branch({ run: id, change: target.change, from: cursor });
  const page = await api.output({ run: branch.outcome === 'made' ? branch.run : id, from: 0, thread: null });
  expect(page.lines).toMatchObject([{ text: String(0x01020304), thread: 'main.1' }]);
});
