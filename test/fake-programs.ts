// Racy programs whose fakes have fixed delays. `«racy¦fixed»` marks where each differs from its fixed twin.

const HEAD = `const assert = require('node:assert');
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
let tail = Promise.resolve();
const locked = (work) => (tail = tail.then(work));
`;

/** Two updates of `n` through `db`, the second after two other calls. */
const updates = (db: string): string => `let n = 0; ${db}
  const add = async () => { await db.set((await db.get()) + 1); };
  const later = async () => { await db.get(); await db.get(); await db.get(); await «add()¦locked(add)»; };
  await Promise.all([«add()¦locked(add)», later()]); assert.equal(n, 2);`;

/** The same with callbacks. */
const callbacks = (db: string): string => `let n = 0; ${db}
  const add = () => new Promise((done) => db.get((_, v) => db.set(v + 1, done)));
  const later = () => new Promise((done) => db.get(() => db.get(() => db.get(() => done(«add()¦locked(add)»)))));
  await Promise.all([«add()¦locked(add)», later()]); assert.equal(n, 2);`;

const SOURCES: Readonly<Record<string, string>> = {
  'equal-delays.cjs': updates(
    `const db = { async get() { await sleep(10); return n; }, async set(v) { await sleep(10); n = v; } };`,
  ),
  'scheduler.cjs': updates(
    `const timers = require('node:timers/promises');
    const db = { async get() { await scheduler.wait(9); return n; }, async set(v) { await scheduler.wait(9); n = v; } };
    let scheduler; scheduler = timers.scheduler;`,
  ),
  'long-delays.cjs': updates(
    `const db = { async get() { await sleep(200); return n; }, async set(v) { await sleep(90); n = v; } };`,
  ),
  'effect-first.cjs': updates(
    `const db = { async get() { const v = n; await sleep(5); return v; }, async set(v) { n = v; await sleep(5); } };`,
  ),
  'zero-delay.cjs': updates(`const db = { get: async () => n, set: async (v) => { n = v; } };`),
  'resolved.cjs': updates(`const db = { get: () => Promise.resolve(n), set(v) { n = v; return Promise.resolve(); } };`),
  'executor.cjs': updates(`const db = { get: () => new Promise((r) => setTimeout(() => r(n), 10)),
    set: (v) => new Promise((r) => { setTimeout(() => { n = v; r(); }, 10); }) };`),
  'then.cjs': updates(
    `const db = { get: () => sleep(10).then(() => n), set: (v) => sleep(10).then(() => { n = v; }) };`,
  ),
  'immediate.cjs': updates(`const turn = () => new Promise(setImmediate);
    const db = { async get() { await turn(); return n; }, async set(v) { await turn(); n = v; } };`),
  'timers-promises.cjs': updates(`const { setTimeout: wait } = require('node:timers/promises');
    const db = { get: () => wait(10, n), async set(v) { await wait(10); n = v; } };`),
  'class.cts': updates(`class Store { constructor(private readonly ms: number) {}
    #io(): Promise<void> { return new Promise((r) => setTimeout(r, this.ms)); }
    async get(): Promise<number> { await this.#io(); return n; } async set(v: number) { await this.#io(); n = v; } }
    const db = new Store(10);`),
  'mock-fn.cjs': updates(`const { mock } = require('node:test');
    const db = { get: mock.fn(async () => n), set: mock.fn(async (v) => { n = v; }) };`),
  'callback-timer.cjs': callbacks(
    `const db = { get(cb) { setTimeout(cb, 10, null, n); }, set(v, cb) { setTimeout(() => { n = v; cb(); }, 10); } };`,
  ),
  'callback-immediate.cjs': callbacks(
    `const db = { get: (cb) => setImmediate(() => cb(null, n)), set(v, cb) { n = v; setImmediate(cb); } };`,
  ),
  'callback-tick.cjs': callbacks(
    `const db = { get(cb) { process.nextTick(cb, null, n); }, set(v, cb) { n = v; process.nextTick(cb); } };`,
  ),
  'check-then-act.cjs': `const rows = [];
    const users = { async exists(u) { await sleep(5); return rows.includes(u); }, async insert(u) { await sleep(5); rows.push(u); },
      async insertIfNew(u) { await sleep(5); if (!rows.includes(u)) rows.push(u); } };
    const captcha = async () => { await sleep(30); };
    async function signUp(u) { «if (!(await users.exists(u))) await users.insert(u);¦await users.insertIfNew(u);» }
    await Promise.all([signUp('a'), captcha().then(() => signUp('a'))]); assert.equal(rows.length, 1);`,
  'stampede.cjs': `let loads = 0; const cache = new Map();
    async function load(key) { loads++; await sleep(10); return key; }
    async function cached(key) { if (!cache.has(key)) cache.set(key, «await load(key)¦load(key)»); return await cache.get(key); }
    await Promise.all([cached('a'), sleep(40).then(() => cached('a'))]); assert.equal(loads, 1);`,
  'stale-response.cjs': `let shown, latest = 0;
    const api = { async search(q) { await sleep(q.length * 150); return q; } };
    async function type(q) { const id = ++latest; const found = await api.search(q); «¦if (id === latest)» shown = found; }
    await Promise.all([type('a'), type('abc')]); assert.equal(shown, 'abc');`,
  'double-init.cjs': `let opened = 0, connection;
    const connect = async () => { await sleep(10); return ++opened; };
    const config = async () => { await sleep(25); return {}; };
    const use = async () => { connection ??= «await connect()¦connect()»; await connection; };
    await Promise.all([use(), config().then(use)]); assert.equal(opened, 1);`,
  'unawaited-save.cjs': `const rows = new Map(); const repo = { async save(k) { rows.set(k, 1); }, async find(k) { return rows.get(k); } };
    «¦await» repo.save('a'); assert.equal(await repo.find('a'), 1);`,
  'write-order.cjs': `const log = []; const disk = { async append(line) { await sleep(5); log.push(line); } };
    const write = (line) => «disk.append(line)¦locked(() => disk.append(line))»;
    await Promise.all([1, 2, 3].map(write)); assert.deepEqual(log, [1, 2, 3]);`,
  'transfer.cjs': `const money = { a: 10, b: 0 };
    const bank = { async add(k, v) { await sleep(5); money[k] += v; }, async total() { await sleep(20); return money.a + money.b; },
      async transact(v) { await sleep(5); money.a -= v; money.b += v; } };
    const move = async () => { «await bank.add('a', -5); await bank.add('b', 5);¦await bank.transact(5);» };
    assert.equal((await Promise.all([move(), bank.total()]))[1], 10);`,
  'use-after-close.cjs': `let open = true;
    const pool = { async query() { await sleep(5); if (!open) throw new Error('closed'); }, async end() { await sleep(20); open = false; } };
    async function timeout(ms) { await require('node:timers/promises').setTimeout(ms, 0, { ref: false }); throw new Error('too late'); }
    const query = Promise.race([pool.query(), timeout(1000)]); «¦await query;» await Promise.all([query, pool.end()]);`,
  'stale-cache.cjs': `let row = 1, cache;
    class Mutex { held = false; waiters = [];
      async acquire() { if (this.held) await new Promise((r) => this.waiters.push(r)); this.held = true; }
      async release() { const next = this.waiters.shift(); if (next) next(); else this.held = false; } }
    const mutex = new Mutex(), db = { async read() { await sleep(5); return row; }, async write(v) { await sleep(15); row = v; } };
    async function fill() { «¦await mutex.acquire();» cache = await db.read(); «¦mutex.release();» }
    async function update() { «¦await mutex.acquire();» await db.write(2); cache = undefined; «¦mutex.release();» }
    await Promise.all([fill(), update()]); assert.notEqual(cache, 1);`,
  'flush.cjs': `let flushing = false, sent = 0; const report = async () => { await sleep(3000); };
    async function flush() { flushing = true; await sleep(10); sent++; flushing = false; }
    const mail = { async send() { await sleep(5); sent++; }, async count() { await sleep(30); return sent; } };
    assert.equal(await Promise.race([report(), sleep(50).then(() => 'late')]), 'late');
    const both = [1, 2].map(() => flushing || flush()); await Promise.all(both);
    «¦await» mail.send(); assert.equal(await mail.count(), 2);`,
};

const programsOf = (side: 1 | 2): Record<string, string> =>
  Object.fromEntries(
    Object.entries(SOURCES).map(([name, source]) => [
      name,
      `${HEAD}(async () => {\n${source.replace(/«(.*?)¦(.*?)»/g, `$${side}`)}\nconsole.log('${name}');\n})();`,
    ]),
  );

export const RACY = programsOf(1);
export const FIXED = programsOf(2);
