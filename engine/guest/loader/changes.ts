import { host, onReset } from '../core/link.ts';
import { pathKey, resolve } from '../core/paths.ts';

/** Not a regular expression: V8 ends the process if it has to compile one on a full stack, as in a deep `catch`. */
const LOADABLE = ['.js', '.cjs', '.mjs', '.ts', '.cts', '.mts', '.json'];

/** Holds each file once, however it is spelt. */
class PathSet extends Set<string> {
  override add(path: string): this {
    return super.add(pathKey(path));
  }

  override has(path: string): boolean {
    return super.has(pathKey(path));
  }
}

/** The files that this run must load as they are now, not as they were when the program started. */
export const changed = new PathSet();

/** Those of them that existed at the start. Other threads would find the old text, so they are told. */
export const rewritten = new PathSet();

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

/** Tells the loader that this thread is about to make, change or remove the file at `path`. */
export function noteChange(path: string): void {
  if (!LOADABLE.some((extension) => pathKey(path).endsWith(extension))) return;
  const absolute = resolve(path);
  changed.add(absolute);
  if (host.services.entry(absolute) !== null) rewritten.add(absolute);
}
