// An online shop takes orders. Stock is kept in memory, and payments go to a slow outside service.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';

const stock = new Map([['lamp', 1]]);

async function charge(customer) {
  await sleep(5);
  return { customer, paid: true };
}

async function placeOrder(customer, item) {
  const left = stock.get(item);
  if (left === 0) return `${customer}: sold out`;
  const { paid } = await charge(customer);
  if (!paid) return `${customer}: declined`;
  stock.set(item, left - 1);
  return `${customer}: confirmed`;
}

async function customer(name, arrivesAfter) {
  await sleep(arrivesAfter);
  return placeOrder(name, 'lamp');
}

const replies = await Promise.all([customer('Ada', 1), customer('Ben', 40)]);
assert.deepEqual(replies, ['Ada: confirmed', 'Ben: sold out']);
console.log(replies.join('\n'));
