import { team } from './lib/team.mjs';

const [LOCK, COUNT] = [0, 1];
await team(
  import.meta.url,
  2,
  (cells) => {
    for (let delay = 1; Atomics.compareExchange(cells, LOCK, 0, 1) !== 0; delay *= 2)
      for (let turn = 0; turn < delay; turn++);
    cells[COUNT]++;
    Atomics.store(cells, LOCK, 0);
  },
  (cells) => console.log(cells[COUNT]),
);
