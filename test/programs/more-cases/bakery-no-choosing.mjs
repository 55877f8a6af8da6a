import assert from 'node:assert';
import { team } from './lib/team.mjs';

const [CHOOSING, NUMBER, COUNT, SIZE] = [0, 4, 8, 3];
await team(
  import.meta.url,
  SIZE,
  (cells, me) => {
    Atomics.store(cells, CHOOSING + me, 1);
    let mine = 0;
    for (let other = 0; other < SIZE; other++) mine = Math.max(mine, Atomics.load(cells, NUMBER + other));
    Atomics.store(cells, NUMBER + me, ++mine);
    Atomics.store(cells, CHOOSING + me, 0);
    for (let other = 0; other < SIZE; other++) {
      for (;;) {
        const theirs = Atomics.load(cells, NUMBER + other);
        if (theirs === 0 || theirs > mine || (theirs === mine && other >= me)) break;
      }
    }
    cells[COUNT]++;
    Atomics.store(cells, NUMBER + me, 0);
  },
  (cells) => {
    assert.equal(cells[COUNT], SIZE);
    console.log(cells[COUNT]);
  },
);
