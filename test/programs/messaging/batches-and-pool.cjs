// Batches of messages, the pool of small Buffers, and the wakes that come just before the end.
const sleep = () => new Promise((resolve) => setTimeout(resolve, 5));

async function batch(listen) {
  const { port1, port2 } = new MessageChannel();
  const seen = [];
  await new Promise((done) => {
    listen(port2, seen, done, port1);
    for (const number of [1, 2, 3]) port1.postMessage(number);
  });
  port1.close();
  console.log(seen.join(' '));
  await sleep();
}

(async () => {
  await batch((port, seen, done) => {
    process.once('uncaughtException', () => seen.push('caught'));
    port.on('message', (number) => {
      seen.push(number);
      if (number === 3) done();
      if (number > 1) return;
      setImmediate(() => seen.push('immediate'));
      throw new Error('ends the batch');
    });
  });
  await batch((port, seen, done) => {
    port.on('message', (number) => {
      port.unref();
      seen.push(number);
      if (number === 3) done();
    });
  });
  await batch((port, seen, done, peer) => {
    let count = 0;
    port.on('message', () => {
      if (count++ === 0) setImmediate(() => done(seen.push(count)));
      if (count < 1100) peer.postMessage(0);
    });
  });

  const [first, second] = [Buffer.from('hello'), Buffer.concat([Buffer.alloc(3)])];
  console.log(first.buffer === second.buffer, second.byteOffset - first.byteOffset);
  console.log(first.buffer.byteLength >= Buffer.poolSize, Buffer.allocUnsafe(2).buffer === first.buffer);
  console.log([Buffer.alloc(2), Buffer.allocUnsafeSlow(2), Buffer.allocUnsafe(40000)].map((b) => b.buffer.byteLength));
  const clone = structuredClone(first);
  console.log(clone.buffer.byteLength === first.buffer.byteLength, Buffer.from(clone).toString());
  try {
    structuredClone(first, { transfer: [first.buffer] });
  } catch (error) {
    console.log(error.name);
  }
  console.log(first.toString());
  Buffer.poolSize = 0;
  console.log(Buffer.from('own').buffer.byteLength);

  const cell = new Int32Array(new SharedArrayBuffer(8));
  process.on('beforeExit', () => console.log('beforeExit', Atomics.notify(cell, 1)));
  Atomics.waitAsync(cell, 1, 0).value.then(() => console.log('too late'));
  for (let round = 0; round < 2; round++) {
    const { value } = Atomics.waitAsync(cell, 0, 0);
    Atomics.notify(cell, 0);
    console.log(await value);
  }
})();
