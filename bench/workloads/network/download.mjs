// One HTTP download of argv[2] megabytes, under back-pressure.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { Readable } from 'node:stream';

Math.random();

const PIECE = Buffer.alloc(2 ** 16, 7);
const pieces = 16 * Number(process.argv[2]);

const server = createServer((_, response) => Readable.from(Array(pieces).fill(PIECE)).pipe(response));
await once(server.listen(0, '127.0.0.1'), 'listening');
const [response] = await once(get({ host: '127.0.0.1', port: server.address().port, agent: false }), 'response');
let received = 0;
for await (const chunk of response) received += chunk.length;
server.close();
assert.equal(received, pieces * PIECE.length);
