import { once } from 'node:events';
import express from 'express';

let count = 0;
const app = express().post('/add', (_, response) => response.json({ count: ++count }));
const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');

async function add() {
  const response = await fetch(`http://127.0.0.1:${server.address().port}/add`, { method: 'POST' });
  return (await response.json()).count;
}

console.log((await Promise.all([add(), add()])).join(' '));
server.close();
server.closeAllConnections();
