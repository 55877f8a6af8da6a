// A worker's options, events, streams and ends.
const { AsyncLocalStorage } = require('node:async_hooks');
const { once } = require('node:events');
const { text } = require('node:stream/consumers');
const threads = require('node:worker_threads');

const PRELUDE = `const threads = require('node:worker_threads'); const { parentPort, workerData, Worker } = threads;`;

function start(source, options) {
  return new threads.Worker(PRELUDE + source, { eval: true, ...options });
}

async function watch(name, worker) {
  console.log(`-- ${name}`);
  worker.on('message', (value) => console.log('message', value));
  worker.on('error', (error) => {
    if (error instanceof Error)
      console.log(error.constructor.name, error.name, error.message, { ...error }, error.cause?.code);
    else console.log('thrown', error);
  });
  const code = await new Promise((resolve) => worker.on('exit', resolve));
  console.log('exit', code, worker.threadId, worker.resourceLimits, await worker.terminate());
}

async function main() {
  console.log(threads.isMainThread, threads.threadId, threads.parentPort, threads.workerData, threads.resourceLimits);
  process.once('worker', (worker) => console.log('started', worker.threadId));
  threads.setEnvironmentData('key', { kept: 1 });
  process.env.INHERITED = 'yes';
  const report = `parentPort.postMessage([threads.isMainThread, threads.threadId, workerData, process.argv.slice(2),
    process.env.INHERITED, process.env.GIVEN, threads.getEnvironmentData('key'), threads.resourceLimits.stackSizeMb])`;
  await watch('defaults', start(report));
  const options = { workerData: [1], argv: [2, 'b'], env: { GIVEN: 3 }, resourceLimits: { stackSizeMb: 2 } };
  await watch('options', start(report, options));
  await watch('shared environment', start(report, { env: threads.SHARE_ENV }));
  const module = `import { parentPort } from 'node:worker_threads'; parentPort.postMessage(await 'data')`;
  await watch('data URL', new threads.Worker(new URL(`data:text/javascript,${encodeURIComponent(module)}`)));

  await watch('exit', start('parentPort.postMessage(1); process.exit(3); parentPort.postMessage(2)'));
  await watch('exit code', start(`process.exitCode = 4; process.on('exit', (code) => parentPort.postMessage(code))`));
  const custom = `class Late extends TypeError { get name() { return 'Late' } id = [7]; retry() {} }
    throw new Late('late', { cause: Object.assign(new Error('why'), { code: 'E' }) })`;
  await watch('error', start(custom));
  await watch('thrown value', start('throw { plain: 1 }'));
  await watch('rejection', start(`Promise.reject(new RangeError('no'))`));
  await watch('handled', start(`process.on('uncaughtException', (e) => parentPort.postMessage(e)); throw 5`));
  await watch(
    'uncloneable data',
    start(`try { new Worker('', { eval: true, workerData: Symbol() }) }
    catch (error) { parentPort.postMessage(error.name); process.exit() }`),
  );
  const missing = new threads.Worker(`${__dirname}/missing.js`);
  console.log((await once(missing, 'error'))[0].code);

  const nested = `new Worker('console.log("from below")', { eval: true, stdout: true })
    .stdout.on('data', (data) => parentPort.postMessage(String(data)))`;
  await watch('nested', start(nested));

  const closing = start(`parentPort.on('message', (value) => { parentPort.postMessage(value); parentPort.close() })`);
  closing.postMessage('bye');
  await watch('closing parentPort', closing);

  const blocked = start('Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)');
  await once(blocked, 'online');
  console.log('terminated', await Promise.all([blocked.terminate(), blocked.terminate()]));

  const { port1, port2 } = new MessageChannel();
  port1.postMessage('early');
  const holder = start('workerData.postMessage(threads.receiveMessageOnPort(workerData))', {
    workerData: port2,
    transferList: [port2],
  });
  port1.on('message', console.log);
  await Promise.all([once(port1, 'close'), once(holder, 'exit')]);

  const piped = start(`process.stdin.pipe(process.stdout); console.error('é')`, {
    stdin: true,
    stdout: true,
    stderr: true,
  });
  piped.stdin.write('one ');
  piped.stdin.end(Buffer.from('twö'));
  console.log(await Promise.all([text(piped.stdout), text(piped.stderr)]));
  const binary = start('process.stdout.write(Buffer.from([255, 0, 128]))', { stdout: true });
  console.log(binary.stdin, await once(binary.stdout, 'data'));

  const storage = new AsyncLocalStorage();
  const followed = storage.run('request', () => start('parentPort.postMessage(0)'));
  await new Promise((resolve) => followed.on('message', () => resolve(console.log(storage.getStore()))));

  start(`parentPort.on('message', () => {})`).unref();
}

main();
