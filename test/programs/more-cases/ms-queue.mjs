import assert from 'node:assert';
import { team } from './lib/team.mjs';

const [HEAD, TAIL, NEXT, VALUE, TAKEN] = [0, 1, 4, 12, 20];
const { load, compareExchange: swap } = Atomics;
function enqueue(cells, node, value) {
  cells[VALUE + node] = value;
  for (;;) {
    const tail = load(cells, TAIL);
    const next = swap(cells, NEXT + tail, 0, node);
    swap(cells, TAIL, tail, next || node);
    if (next === 0) return;
  }
}
function dequeue(cells) {
  for (;;) {
    const head = load(cells, HEAD);
    const next = load(cells, NEXT + head);
    if (next !== 0 && swap(cells, HEAD, head, next) === head) return cells[VALUE + next];
  }
}
await team(
  import.meta.url,
  3,
  (cells, id) => {
    if (id < 2) enqueue(cells, id + 1, id + 1);
    else for (const slot of [0, 1]) cells[TAKEN + slot] = dequeue(cells);
  },
  (cells) => {
    assert.equal(cells[TAKEN] + cells[TAKEN + 1], 3);
    console.log(cells[TAKEN], cells[TAKEN + 1]);
  },
);
