// Log lines are written by a worker. At shutdown the main thread has it flush, and then terminates it.
// Fixed: the worker answers only once the lines are in the file.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const folder = mkdtempSync(join(tmpdir(), 'logs-'));
  const file = join(folder, 'service.log');
  writeFileSync(file, '');
  const logger = new Worker(new URL(import.meta.url), { workerData: file });
  logger.postMessage({ line: 'started' });
  logger.postMessage({ line: 'stopping' });
  logger.postMessage({ flush: true });
  await once(logger, 'message');
  await sleep(20); // The rest of the service shuts down meanwhile.
  await logger.terminate();

  const log = readFileSync(file, 'utf8');
  rmSync(folder, { recursive: true });
  assert.equal(log, 'started\nstopping\n', 'no line should be lost at shutdown');
  console.log('The log is complete');
} else {
  const buffered = [];
  parentPort.on('message', ({ line, flush }) => {
    if (!flush) return buffered.push(`${line}\n`);
    appendFileSync(workerData, buffered.splice(0).join(''));
    parentPort.postMessage('flushed');
  });
}
