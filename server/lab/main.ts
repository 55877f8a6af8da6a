// The entry of the lab process.
import { Worker } from 'node:worker_threads';
import { createBirpc } from 'birpc';
import { prewarmHost } from '../../engine/hosts/workers.ts';
import { problemOf } from '../problem.ts';
import type { LabCalls, LabEvents, LabFailure } from './calls.ts';
import { Lab } from './lab.ts';
import { NotHeld } from './runs/shelf.ts';

const PARENT_CHECK_MS = 250;

// Programs see this process's environment.
delete process.env.ELECTRON_RUN_AS_NODE;

// This thread may be blocked on a host for ever, and would then never hear that the server has gone.
const watchdog = `
  const parent = ${Number(process.argv[2])};
  const isThere = () => { try { return process.kill(parent, 0) && process.ppid === parent; } catch { return false; } };
  setInterval(() => isThere() || process.kill(process.pid, 'SIGKILL'), ${PARENT_CHECK_MS});`;
new Worker(watchdog, { eval: true }).unref();
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
// Ctrl-C in a terminal reaches the whole process group, and it is for the server to act on.
process.on('SIGINT', () => {});

prewarmHost();

const lab: LabCalls = new Lab({ exploration: (view) => void rpc.exploration(view) });

async function call(name: keyof LabCalls, args: unknown[]): Promise<unknown> {
  try {
    return await (lab[name] as (...args: unknown[]) => unknown)(...args);
  } catch (error) {
    const failure: LabFailure = { ...problemOf(error), unloaded: error instanceof NotHeld ? error.missing : undefined };
    throw failure;
  }
}

const rpc = createBirpc<LabEvents, object>(
  {},
  {
    post: (message) => process.send?.(message),
    on: (listener) => process.on('message', listener),
    resolver:
      (name) =>
      (...args) =>
        call(name as keyof LabCalls, args),
    eventNames: ['exploration'],
  },
);
