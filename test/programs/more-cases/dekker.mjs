import { team } from './lib/team.mjs';

const [TURN, COUNT] = [2, 3];
await team(
  import.meta.url,
  2,
  (cells, me) => {
    const other = 1 - me;
    Atomics.store(cells, me, 1);
    while (Atomics.load(cells, other) === 1) {
      if (Atomics.load(cells, TURN) !== me) {
        Atomics.store(cells, me, 0);
        while (Atomics.load(cells, TURN) !== me);
        Atomics.store(cells, me, 1);
      }
    }
    cells[COUNT]++;
    Atomics.store(cells, TURN, other);
    Atomics.store(cells, me, 0);
  },
  (cells) => console.log(cells[COUNT]),
);
