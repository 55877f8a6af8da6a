import { team } from './lib/team.mjs';

const [TAIL, COUNT, NEXT, LOCKED] = [0, 1, 4, 12];
await team(
  import.meta.url,
  3,
  (cells, id) => {
    const me = id + 1;
    const before = Atomics.exchange(cells, TAIL, me);
    if (before) {
      Atomics.store(cells, LOCKED + me, 1);
      Atomics.store(cells, NEXT + before, me);
      while (Atomics.load(cells, LOCKED + me));
    }
    cells[COUNT]++;
    if (Atomics.load(cells, NEXT + me) === 0) {
      if (Atomics.compareExchange(cells, TAIL, me, 0) === me) return;
      while (Atomics.load(cells, NEXT + me) === 0);
    }
    Atomics.store(cells, LOCKED + Atomics.load(cells, NEXT + me), 0);
  },
  (cells) => console.log(cells[COUNT]),
);
