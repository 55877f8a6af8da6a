import { team } from './lib/team.mjs';

const [LOCK, COUNT] = [0, 1];

function lock(cells: Int32Array): Disposable {
  while (Atomics.exchange(cells, LOCK, 1) !== 0);
  return { [Symbol.dispose]: () => void Atomics.store(cells, LOCK, 0) };
}

function count(cells: Int32Array): void {
  using _held = lock(cells);
  cells[COUNT]++;
}

await team(import.meta.url, 2, count, (cells: Int32Array) => console.log(cells[COUNT]));
