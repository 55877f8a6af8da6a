import { realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Disk } from '../../../protocol/disk.ts';
import { changesFiles, type FileCall, OPEN } from '../calls.ts';

/**
 * Has `inputs`, which remembers its answers, read whatever a call is about to change or rely on. After the run it
 * still has the files as they were at the start, which is what the machine needs to repeat that run.
 */
export function preserveFor(inputs: Disk, call: FileCall): void {
  if ('fd' in call) return;
  const writes = changesFiles(call) || (call.op === 'open' && (call.flags & (OPEN.writeOnly | OPEN.readWrite)) !== 0);
  for (const path of 'to' in call ? [call.path, call.to] : [call.path]) {
    const name = join(resolved(dirname(path)), basename(path));
    for (const place of new Set([name, resolved(path)])) {
      inputs.entry(place);
      if (call.op === 'open' && inputs.entry(place)?.type === 'file') inputs.read(place);
      if (!writes) continue;
      inputs.entry(dirname(place));
      inputs.list(dirname(place));
      preserve(inputs, place, call.op === 'rename');
    }
  }
}

function preserve(inputs: Disk, path: string, deep: boolean): void {
  const type = inputs.entry(path)?.type;
  if (type === 'file') inputs.read(path);
  // A folder that the run makes must still be missing when it is asked for later.
  const names = type === 'directory' || type === undefined ? inputs.list(path) : null;
  if (deep) for (const name of names ?? []) preserve(inputs, join(path, name), true);
}

function resolved(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}
