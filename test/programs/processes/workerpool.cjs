const workerpool = require('workerpool');

async function main() {
  const pool = workerpool.pool({ workerType: 'process', maxWorkers: 2 });
  const sums = await Promise.all([1, 2, 3].map((n) => pool.exec((a, b) => a + b, [n, n])));
  await pool.terminate();
  console.log(sums.join(' '));
}

main();
