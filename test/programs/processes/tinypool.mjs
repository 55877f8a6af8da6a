import Tinypool from 'tinypool';

const filename = new URL('./double.mjs', import.meta.url).href;
const pool = new Tinypool({ filename, runtime: 'child_process', minThreads: 2, maxThreads: 2 });
const doubled = await Promise.all([1, 2, 3].map((n) => pool.run(n)));
await pool.destroy();
console.log(doubled.join(' '));
