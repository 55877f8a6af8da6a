import { team } from './lib/team.mjs';

await team(
  import.meta.url,
  2,
  (cells, id) => {
    if (id === 1) return void Atomics.store(cells, 0, 3);
    let left = Atomics.load(cells, 0) + 10;
    while (left !== 0) left -= 2;
  },
  () => {},
);
