import { createRequire } from 'node:module';
import { hasLingeringHost } from '../engine/hosts/workers.ts';

declare const WebAssembly: { Memory: new (limits: { initial: number }) => object };

const LINGER_MS = 1000;

/** `process.exit` waits for every thread, and none can be stopped in a native call. WASI's exit waits for nothing. */
function exitWithoutWaiting(code: number): void {
  process.emit('exit', code);
  const { WASI } = createRequire(import.meta.url)('node:wasi') as typeof import('node:wasi');
  const wasi = new WASI({ version: 'preview1', returnOnExit: false });
  wasi.initialize({ exports: { memory: new WebAssembly.Memory({ initial: 0 }) } });
  wasi.wasiImport.proc_exit(code);
}

/** Ends the process if something keeps it alive after its command: a stuck host, or a preload's timer. */
export function leaveSoon(): void {
  const leave = (): void => (hasLingeringHost() ? exitWithoutWaiting(Number(process.exitCode ?? 0)) : process.exit());
  setTimeout(() => process.stdout.write('', () => process.stderr.write('', leave)), LINGER_MS).unref();
}
