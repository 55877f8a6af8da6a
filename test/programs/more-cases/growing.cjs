const { isMainThread, Worker, workerData } = require('node:worker_threads');

const buffer = workerData ?? new SharedArrayBuffer(4, { maxByteLength: 32 });
if (isMainThread) new Worker(__filename, { workerData: buffer }).on('exit', () => console.log(buffer.byteLength));
buffer.grow(buffer.byteLength + 4);
