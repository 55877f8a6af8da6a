// A service that never ends. With the argument `buggy`, two refreshes that overlap break it.
import assert from 'node:assert';
import { stat } from 'node:fs/promises';

let refreshing = 0;
let ticks = 0;
setInterval(async () => {
  const isLate = ++ticks > 8;
  refreshing++;
  await stat('.');
  if (process.argv[2] === 'buggy' && isLate) assert.ok(refreshing < 3, 'three refreshes at once');
  refreshing--;
}, 40);
