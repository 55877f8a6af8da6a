import assert from 'node:assert';
import { team } from './lib/team.mjs';

await team(
  import.meta.url,
  2,
  (cells, id) => {
    const bytes = new Uint8Array(cells.buffer);
    if (id === 0) bytes.fill(1);
    else if (bytes[0] === 1) assert.equal(bytes[15], 1);
  },
  () => {},
);
