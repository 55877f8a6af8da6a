// Prices are read through a cache, and an update clears the cached entry.
// Fixed: a read that began before the latest update does not fill the cache.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';

const rows = new Map([['tea', 300]]);
const cache = new Map();
let updates = 0;

async function query(product) {
  const price = rows.get(product);
  await sleep(2 + Math.random() * 20);
  return price;
}

async function getPrice(product) {
  if (cache.has(product)) return cache.get(product);
  const updatesBefore = updates;
  const price = await query(product);
  if (updates === updatesBefore) cache.set(product, price);
  return price;
}

async function setPrice(product, price) {
  await sleep(20);
  rows.set(product, price);
  updates++;
  cache.delete(product);
}

await Promise.all([getPrice('tea'), setPrice('tea', 350)]);
const price = await getPrice('tea');
assert.equal(price, 350, 'the new price should be shown once the update is done');
console.log(`Tea costs ${price}`);
