// Runs a workload, given as its name and arguments, in a process of its own.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { CLI, ROOT, workload } from './measure.mjs';

function measure(args) {
  const began = performance.now();
  const options = { encoding: 'utf8', maxBuffer: 1 << 28, stdio: ['ignore', 'pipe', 'inherit', 'pipe'] };
  const { status, output } = spawnSync(process.execPath, ['-r', join(ROOT, 'bench/lib/usage.cjs'), ...args], options);
  const seconds = (performance.now() - began) / 1000;
  if (status !== 0) throw new Error(`${args.join(' ')} exited with ${status}`);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(output[3]);
  return { stdout: output[1], seconds, cpu: (userCPUTime + systemCPUTime) / 1e6, megabytes: maxRSS / 1024 };
}

export const native = ([name, ...args]) => measure([workload(name), ...args]);
export const heddle = ([name, ...args], ...flags) => measure([CLI, 'run', ...flags, workload(name), '--', ...args]);
export const live = (program, mode, ...flags) => heddle(program, '--live', '--mode', mode, ...flags);
export const title = (program) => program.join(' ').replace('modes/', '');
