// A search against a real Postgres, beside rerunning the same program on plain Node.

import { join } from 'node:path';
import { install } from '../scripts/install.mjs';
import { hasPostgres, startPostgres } from '../scripts/services.mjs';
import { CLI, figure, medianOf, printTable, ROOT, timeNode } from './lib/measure.mjs';

const folder = join(ROOT, 'test', 'programs', 'services');
if (hasPostgres && install(folder)) {
  const { port, stop } = await startPostgres();
  const wallet = join(folder, 'wallet.js');
  const options = { env: { ...process.env, PGPORT: port } };
  try {
    const plainRate = 1 / medianOf(7, () => timeNode([wallet, 'locked'], options).seconds);
    const flags = ['--connect', `127.0.0.1:${port}`, '--time', '10', '--seed', '1', '--json'];
    const { simulations, seconds } = timeNode([CLI, 'explore', wallet, ...flags, '--', 'locked'], options).json;
    const rates = [
      ['Plain Node', plainRate],
      ['`auto`, for 10 s', simulations / seconds],
    ];
    printTable(
      ['The wallet with its row lock, on Postgres', 'Runs a second', 'Against plain Node'],
      rates.map(([name, rate]) => [name, figure(rate), `${figure(rate / plainRate)}×`]),
    );
  } finally {
    await stop();
  }
} else console.log("Skipped: this needs Debian's postgresql, and the npm registry.\n");
