import { resolve } from 'node:path';
import { changesFiles, type FileCall } from '../../protocol/files.ts';
import { onReset } from '../link.ts';

/** The files that this run must load as they are now, not as they were when the program started. */
export const changed = new Set<string>();

onReset(() => {
  if (changed.size > 0) changed.clear();
});

/** Tells the loader of a system call that this thread makes. */
export function noteFileCall(call: FileCall): void {
  if (call.op === 'write' || !changesFiles(call)) return;
  const paths = 'to' in call ? [call.to] : [];
  if (call.op !== 'beginCopy' && call.op !== 'endCopy' && call.op !== 'link') paths.push(call.path);
  for (const path of paths) if (/\.([cm]?[jt]s|json)$/.test(path)) changed.add(resolve(path));
}
