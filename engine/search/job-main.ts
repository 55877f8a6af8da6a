// The entry of a worker that runs one job.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Explorer } from '../explore/explorer.ts';
import { Engine } from '../hosts/engine.ts';
import { RealInputs, StoredInputs } from '../hosts/inputs.ts';
import { prewarmHost } from '../hosts/pool.ts';
import { HeddleError } from '../protocol/error.ts';
import type { JobBrief, JobReply } from './jobs.ts';
import { runSlice, type Slice } from './slice.ts';

const port = parentPort as MessagePort;
const { program, inputs, plan, job, treeMegabytes } = workerData as JobBrief;
let explorer: Explorer | undefined;

function startExplorer(): Explorer {
  const engine = new Engine(program, inputs === null ? new RealInputs() : new StoredInputs(inputs), { treeMegabytes });
  return new Explorer(engine.world, engine, plan, job);
}

async function answer(slice: Slice): Promise<JobReply> {
  try {
    explorer ??= startExplorer();
    return { type: 'result', result: await runSlice(explorer, slice, () => false) };
  } catch (error) {
    if (!(error instanceof HeddleError)) throw error;
    return { type: 'error', code: error.code, message: error.message, location: error.location };
  }
}

prewarmHost();
port.on('message', async (slice: Slice) => port.postMessage(await answer(slice)));
