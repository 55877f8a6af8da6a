import { team } from './lib/team.mjs';

const SEATS = 3;
await team(
  import.meta.url,
  SEATS,
  (forks, seat) => {
    const needed = [seat, (seat + 1) % SEATS];
    for (const fork of needed) while (Atomics.compareExchange(forks, fork, 0, 1) !== 0);
    for (const fork of needed) Atomics.store(forks, fork, 0);
  },
  () => {},
);
