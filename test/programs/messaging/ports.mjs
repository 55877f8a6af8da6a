// Channels within one thread: listeners, starting, references, closing and transfer.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { receiveMessageOnPort } from 'node:worker_threads';

async function scene(name, play) {
  console.log(`-- ${name}`);
  const { port1, port2 } = new MessageChannel();
  await play(port1, port2);
  await sleep(1);
  await sleep(1);
  port1.close();
}

console.log(MessageChannel.name, structuredClone.name, new MessageChannel().port1.constructor.name);

await scene('styles', async (near, far) => {
  far.on('message', (value) => console.log('on', value));
  far.addEventListener('message', (event) => console.log(event.constructor.name, event.data, event.target === far));
  far.onmessage = ({ data, ports }) => console.log('onmessage', data, ports);
  near.postMessage(1);
  console.log(far instanceof EventTarget, far instanceof MessagePort, far.listenerCount('message'));
});

await scene('references', async (_near, far) => {
  const listener = () => {};
  const states = [far.hasRef()];
  for (const change of [
    () => far.on('message', listener),
    () => far.unref(),
    () => far.ref(),
    () => far.off('message', listener),
    () => Object.assign(far, { onmessage: listener }),
    () => Object.assign(far, { onmessage: null }),
  ]) {
    change();
    states.push(far.hasRef());
  }
  console.log(states);
});

await scene('messages wait for a listener', async (near, far) => {
  for (const value of [1, 2, 3]) near.postMessage(value);
  console.log(await once(far, 'message'));
  await sleep(1);
  console.log(receiveMessageOnPort(far), await once(far, 'message'), receiveMessageOnPort(far));
});

await scene('a started port drops them', async (near, far) => {
  far.start();
  near.postMessage(1);
  await sleep(1);
  await sleep(1);
  console.log(receiveMessageOnPort(far));
});

await scene('jobs run between messages', async (near, far) => {
  far.on('message', (value) => {
    queueMicrotask(() => console.log('job', value));
    process.nextTick(() => console.log('tick', value));
  });
  near.postMessage(1);
  near.postMessage(2);
});

await scene('close follows the messages', async (near, far) => {
  far.on('message', console.log);
  near.postMessage('last');
  near.close(() => console.log('near closed'));
  near.postMessage('too late');
  await once(far, 'close');
  console.log('far closed', far.hasRef());
});

await scene('closing in a listener', async (near, far) => {
  far.on('message', (value) => {
    console.log(value);
    far.close();
  });
  for (const value of [1, 2, 3]) near.postMessage(value);
});

await scene('closing before delivery', async (near, far) => {
  far.on('message', console.log);
  near.postMessage(1);
  far.close();
});

await scene('transfer', async (near, far) => {
  const inner = new MessageChannel();
  const bytes = new Uint8Array([1, 2]);
  inner.port1.postMessage('queued');
  inner.port2.on('close', () => console.log('left behind'));
  near.postMessage({ port: inner.port2, bytes }, { transfer: [bytes.buffer, inner.port2] });
  console.log(bytes.length);
  await sleep(1);
  await sleep(1);
  const event = await new Promise((resolve) => far.addEventListener('message', resolve));
  console.log(event.data.bytes, event.ports[0] === event.data.port);
  const port = structuredClone(event.data.port, { transfer: [event.data.port] });
  console.log(await once(port, 'message'));
});

await scene('an error in a listener', async (near, far) => {
  process.once('uncaughtException', (error) => console.log('uncaught', error.message));
  far.on('message', (value) => {
    if (value === 1) throw new Error('first');
    console.log(value);
  });
  near.postMessage(1);
  near.postMessage(2);
});

await scene('broadcast', async () => {
  const [speaker, first, second, other] = ['news', 'news', 'news', 'sport'].map((name) => new BroadcastChannel(name));
  speaker.onmessage = other.onmessage = () => console.log('never');
  speaker.postMessage({ headline: 1 });
  console.log(receiveMessageOnPort(second), (await once(first, 'message'))[0].data, first);
  for (const channel of [speaker, first, second]) channel.close();
  other.unref();
});
