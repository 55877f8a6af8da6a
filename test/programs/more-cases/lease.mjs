import assert from 'node:assert';
import { stat } from 'node:fs/promises';

const expires = Date.now() + 30;
await stat('.');
assert(Date.now() < expires, 'acted after the lease ran out');
