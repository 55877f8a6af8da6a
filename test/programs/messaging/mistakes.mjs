// Every way to misuse a message, with the error that it gets.
import { MessagePort, markAsUntransferable, receiveMessageOnPort, Worker } from 'node:worker_threads';

const { port1, port2 } = new MessageChannel();
const spare = new MessageChannel();
const bytes = new ArrayBuffer(4);
const detached = new ArrayBuffer(4);
structuredClone(detached, { transfer: [detached] });
const kept = new ArrayBuffer(4);
markAsUntransferable(kept);
const closed = new MessageChannel().port1;
closed.close();
const channel = new BroadcastChannel('closed');
channel.close();

const attempts = [
  () => port1.postMessage(),
  () => port1.postMessage(() => bytes[0]),
  () => port1.postMessage({ symbol: Symbol('s') }),
  () => port1.postMessage(Object(Symbol('s'))),
  () => port1.postMessage(new WeakMap()),
  () => port1.postMessage(Promise.resolve()),
  () => port1.postMessage(new Proxy({}, {})),
  () => port1.postMessage([].values()),
  () => port1.postMessage(new URL('file:///a')),
  () => port1.postMessage(new AbortController().signal),
  () => port1.postMessage(detached),
  () => port1.postMessage(0, [detached]),
  () => port1.postMessage(spare.port1),
  () => port1.postMessage(0, [port1]),
  () => port1.postMessage(0, [spare.port1, spare.port1]),
  () => port1.postMessage(0, [bytes, bytes]),
  () => port1.postMessage(0, [closed]),
  () => port1.postMessage(0, [{}]),
  () => port1.postMessage(0, [new SharedArrayBuffer(1)]),
  () => port1.postMessage(0, [new Uint8Array(1)]),
  () => port1.postMessage(0, 5),
  () => port1.postMessage(0, { transfer: 5 }),
  () => port1.postMessage(0, null),
  () => port1.postMessage(kept, [kept]),
  () => port1.postMessage([bytes, Symbol.iterator], [bytes]),
  () => closed.postMessage(1),
  () => structuredClone(),
  () => structuredClone(1, 2),
  () => structuredClone(1, { transfer: 2 }),
  () => structuredClone(1, null),
  () => receiveMessageOnPort({}),
  () => new MessagePort(),
  () => new BroadcastChannel(),
  () => channel.postMessage(1),
  () => new Worker('relative.js'),
  () => new Worker(5),
  () => new Worker(new URL('file:///a.js'), { eval: true }),
  () => new Worker(new URL('about:blank')),
  () => new Worker('./a.js', { env: 5 }),
  () => new Worker('./a.js', { argv: 'a' }),
  () => new Worker('./a.js', { name: 1 }),
];
attempts.forEach((attempt, index) => {
  try {
    console.log(index, attempt());
  } catch (error) {
    console.log(index, error.name, error.code, error.message);
  }
});
console.log(bytes.byteLength, detached.byteLength, kept.byteLength);
port2.close();
