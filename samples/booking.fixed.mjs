// A booking API charges a card through a payment service, and then gives the seat away. Two people want seat 12.
// Fixed: the seat is taken in the same step that finds it free, and given back if the charge fails.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

async function serve(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close() };
}

const payments = await serve((_, response) => response.end('paid'));
const seats = new Map();

const api = await serve(async function book(request, response) {
  const [, , seat, guest] = request.url.split('/');
  if (seats.has(seat)) return response.writeHead(409).end();
  seats.set(seat, guest);
  const charge = await fetch(`${payments.url}/charge/${guest}`, { method: 'POST' });
  if (!charge.ok) seats.delete(seat);
  response.writeHead(charge.ok ? 201 : 402).end();
});

async function order(guest, arrivesAfter) {
  await sleep(arrivesAfter);
  return (await fetch(`${api.url}/seats/12/${guest}`, { method: 'POST' })).status;
}

const statuses = await Promise.all([order('ada', 1), order('bob', 80)]);
api.close();
payments.close();
assert.deepEqual(statuses.sort(), [201, 409], 'only one guest should get the seat');
console.log('Seat 12 was booked once');
