import { resolve } from 'node:path';
import { changesFiles, type FileCall } from '../../resources/files/calls.ts';
import { host, onReset } from '../core/link.ts';

/** Not a regular expression: V8 ends the process if it has to compile one on a full stack, as in a deep `catch`. */
const LOADABLE = ['.js', '.cjs', '.mjs', '.ts', '.cts', '.mts', '.json'];

/** The files that this run must load as they are now, not as they were when the program started. */
export const changed = new Set<string>();

/** Those of them that existed at the start. Other threads would find the old text, so they are told. */
export const rewritten = new Set<string>();

export function noteRewritten(paths: readonly string[] = []): void {
  for (const path of paths) {
    changed.add(path);
    rewritten.add(path);
  }
}

onReset(() => {
  if (changed.size > 0) changed.clear();
  if (rewritten.size > 0) rewritten.clear();
});

/** Tells the loader of a system call that this thread makes. */
export function noteFileCall(call: FileCall): void {
  if (call.op === 'write' || !changesFiles(call)) return;
  const paths = 'to' in call ? [call.to] : [];
  if (call.op !== 'beginCopy' && call.op !== 'endCopy' && call.op !== 'link') paths.push(call.path);
  for (const path of paths) {
    if (!LOADABLE.some((extension) => path.endsWith(extension))) continue;
    const absolute = resolve(path);
    changed.add(absolute);
    if (host.services.entry(absolute) !== null) rewritten.add(absolute);
  }
}
