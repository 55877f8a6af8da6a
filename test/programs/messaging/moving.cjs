const { once } = require('node:events');
const { open } = require('node:fs/promises');
const { transferableAbortController } = require('node:util');
const { isMainThread, parentPort, SHARE_ENV, Worker, workerData } = require('node:worker_threads');

const start = (role, data, options) => new Worker(__filename, { workerData: { role, ...data }, ...options });

const roles = {
  async handle({ handle, again }) {
    parentPort.postMessage([(await handle.readFile('utf8')).slice(0, 5), handle === again]);
    await handle.close();
  },
  signal({ signal }) {
    const alive = setInterval(() => {}, 1000);
    signal.onabort = () => {
      clearInterval(alive);
      parentPort.postMessage(signal.reason);
    };
    parentPort.postMessage(signal.aborted);
  },
  environment() {
    parentPort.once('message', () => {
      process.env.BOTH = process.env.EARLY + process.env.LATE;
      delete process.env.EARLY;
    });
  },
  grow({ all, fixed }) {
    all.buffer.grow(16);
    all[3] = all[1] + 1;
    parentPort.postMessage([all.length, fixed.length]);
  },
};

async function main() {
  const handle = await open(__filename);
  const reader = start('handle', { handle, again: handle }, { transferList: [handle] });
  console.log(handle.fd, await once(reader, 'message'));

  const controller = transferableAbortController();
  const { signal } = controller;
  const listener = start('signal', { signal }, { transferList: [signal] });
  console.log(await once(listener, 'message'));
  controller.abort('enough');
  console.log(await once(listener, 'message'));

  process.env.EARLY = 'early';
  const sharer = start('environment', {}, { env: SHARE_ENV });
  process.env.LATE = 'late';
  sharer.postMessage('go');
  await once(sharer, 'exit');
  console.log(process.env.EARLY, process.env.BOTH);

  const buffer = new SharedArrayBuffer(8, { maxByteLength: 32 });
  const [all, fixed, bytes] = [new Int32Array(buffer), new Int32Array(buffer, 0, 2), new DataView(buffer)];
  all[1] = 4;
  console.log(await once(start('grow', { all, fixed }), 'message'));
  console.log([...all], fixed.length, buffer.byteLength, bytes.getInt32(12, true), all.subarray(2));
}

if (isMainThread) main();
else roles[workerData.role](workerData);
