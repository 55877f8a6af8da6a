const { SHARE_ENV, Worker } = require('node:worker_threads');

const worker = new Worker("process.env.OWNER = 'worker'", { eval: true, env: SHARE_ENV });
worker.on('exit', () => console.log(process.env.OWNER));
process.env.OWNER = 'main';
