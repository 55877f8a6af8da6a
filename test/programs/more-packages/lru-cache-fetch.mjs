import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';

let loads = 0;
const cache = new LRUCache({
  max: 2,
  ttl: 60_000,
  async fetchMethod(key, _stale, { signal }) {
    loads++;
    await readFile(new URL(import.meta.url), { signal });
    return key.toUpperCase();
  },
});

const visit = (delay, key) => sleep(delay).then(() => cache.fetch(key));
const values = await Promise.all([visit(0, 'a'), visit(1, 'a'), visit(2, 'b'), visit(3, 'a')]);
console.log(values.join(' '), loads);
