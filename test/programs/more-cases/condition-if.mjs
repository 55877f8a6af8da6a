import assert from 'node:assert';
import { team } from './lib/team.mjs';

const [LOCK, SIGNAL, ITEMS, TAKEN] = [0, 1, 2, 3];
function lock(cells) {
  while (Atomics.exchange(cells, LOCK, 1)) Atomics.wait(cells, LOCK, 1);
}
function unlock(cells) {
  Atomics.store(cells, LOCK, 0);
  Atomics.notify(cells, LOCK, 1);
}
function sleep(cells) {
  const seen = Atomics.load(cells, SIGNAL);
  unlock(cells);
  Atomics.wait(cells, SIGNAL, seen);
  lock(cells);
}
function produce(cells) {
  for (let item = 0; item < 3; item++) {
    lock(cells);
    cells[ITEMS]++;
    Atomics.add(cells, SIGNAL, 1);
    Atomics.notify(cells, SIGNAL);
    unlock(cells);
  }
}
function consume(cells) {
  lock(cells);
  if (cells[ITEMS] === 0) sleep(cells);
  assert(cells[ITEMS]-- > 0);
  cells[TAKEN]++;
  unlock(cells);
}
await team(
  import.meta.url,
  4,
  (cells, id) => (id === 0 ? produce(cells) : consume(cells)),
  (cells) => console.log(cells[TAKEN]),
);
