// Three processes elect a leader with leases over TCP. There must never be two leaders at once.
// It goes wrong only when the network fails: search it with --faults partitions.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const BEAT_MS = 250;
/** A leader needs a peer's support for one of its last few beats. A peer's promise lasts longer than that. */
const LEASE_BEATS = 2;
const PROMISE_MS = 1250;

async function member(id) {
  let supported;
  let promiseTimer;
  let beat = 0;
  let backedBeat = Number.NEGATIVE_INFINITY;
  let leads = false;
  let peers = [];

  function setLeads(now) {
    if (now !== leads) process.send({ id, leads: now });
    leads = now;
  }

  /** With no word from a leader for a while, it stands itself. */
  function support(leader) {
    supported = leader;
    clearTimeout(promiseTimer);
    if (leader !== id) promiseTimer = setTimeout(() => support(id), PROMISE_MS + id * BEAT_MS);
  }

  function onAsk(socket, { from, number }) {
    if (supported === id) return;
    support(from);
    socket.write(`${JSON.stringify({ backs: number })}\n`);
  }

  function onBacking({ backs }) {
    backedBeat = Math.max(backedBeat, backs);
    setLeads(beat - backedBeat <= LEASE_BEATS);
  }

  function ask() {
    if (supported !== id) return;
    beat++;
    setLeads(beat - backedBeat <= LEASE_BEATS);
    for (const peer of peers) peer.write(`${JSON.stringify({ from: id, number: beat })}\n`);
  }

  const server = createServer((socket) => onLines(socket, (message) => onAsk(socket, message))).listen(0, '127.0.0.1');
  await once(server, 'listening');
  process.send(server.address().port);
  const [ports] = await once(process, 'message');
  peers = ports.filter((_, other) => other !== id).map((port) => onLines(connect(port, '127.0.0.1'), onBacking));
  support(0);
  setInterval(ask, BEAT_MS);
}

function onLines(socket, listener) {
  createInterface({ input: socket })
    .on('line', (line) => listener(JSON.parse(line)))
    .on('error', () => {});
  return socket.on('error', () => {});
}

async function watch() {
  const members = [0, 1, 2].map((id) => fork(new URL(import.meta.url), [id]));
  process.on('exit', () => members.map((child) => child.kill()));
  const ports = await Promise.all(members.map(async (child) => (await once(child, 'message'))[0]));
  const leaders = new Set();
  for (const child of members) {
    child.on('message', ({ id, leads }) => {
      if (leads) leaders.add(id);
      else leaders.delete(id);
      assert.ok(leaders.size <= 1, `members ${[...leaders].join(' and ')} both lead`);
    });
    child.send(ports);
  }
  await sleep(3000);
  console.log('There was never more than one leader');
  process.exit();
}

await (process.send ? member(Number(process.argv[2])) : watch());
