// Three workers elect a leader over TCP: the lowest id that is heard from. Nobody asks for a majority.
const assert = require('node:assert');
const net = require('node:net');
const { Worker, isMainThread, parentPort, workerData } = require('node:worker_threads');

const IDS = [0, 1, 2];
const BEAT_MS = 200;
const MISSED_BEATS = 4;
const BEATS = 12;

if (isMainThread) {
  const leaders = new Set();
  const workers = IDS.map((id) => new Worker(__filename, { workerData: id }));
  let listening = 0;
  let finished = 0;
  for (const [id, worker] of workers.entries()) {
    worker.on('message', (news) => {
      if (news === 'listening' && ++listening === IDS.length) for (const each of workers) each.postMessage('go');
      if (news === 'leads') leaders.add(id);
      if (news === 'follows') leaders.delete(id);
      assert.ok(leaders.size <= 1, `two leaders: ${[...leaders]}`);
      if (news === 'finished' && ++finished === IDS.length) process.exit();
    });
  }
} else {
  const silences = new Map(IDS.filter((id) => id !== workerData).map((id) => [id, 0]));
  const hear = (socket) => socket.on('data', (data) => silences.set(data[0], 0));
  net.createServer(hear).listen(7000 + workerData, '127.0.0.1', () => parentPort.postMessage('listening'));
  parentPort.once('message', () => {
    const peers = [...silences.keys()].map((id) => net.connect(7000 + id, '127.0.0.1'));
    let leads = false;
    let beats = 0;
    const timer = setInterval(() => {
      for (const peer of peers) peer.write(Buffer.of(workerData));
      for (const [id, missed] of silences) silences.set(id, missed + 1);
      const isFirst = [...silences].every(([id, missed]) => id > workerData || missed > MISSED_BEATS);
      if (isFirst !== leads) parentPort.postMessage(isFirst ? 'leads' : 'follows');
      leads = isFirst;
      if (++beats < BEATS) return;
      clearInterval(timer);
      parentPort.postMessage('finished');
    }, BEAT_MS);
  });
}
