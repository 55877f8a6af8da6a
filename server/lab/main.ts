// The entry of the lab process.

import { createBirpc } from 'birpc';
import { killSelf } from '../../engine/child/limits.ts';
import { startWatchdog } from '../../engine/child/watchdog.ts';
import { prewarmHost } from '../../engine/hosts/workers.ts';
import { releasePreloads } from '../../engine/protocol/node-options.ts';
import { problemOf } from '../problem.ts';
import type { LabCalls, LabEvents, LabFailure } from './calls.ts';
import { Lab } from './lab.ts';
import { NotHeld } from './runs/cache.ts';

// Programs see this process's environment.
delete process.env.ELECTRON_RUN_AS_NODE;
releasePreloads(process.env);

startWatchdog();
process.on('disconnect', killSelf);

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
