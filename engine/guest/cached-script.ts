import { readFileSync } from 'node:fs';
import { Script } from 'node:vm';

/** Where the build leaves a script's bytecode. V8 checks its own version and flags, but not the kind of machine. */
export function cacheOf(file: string): string {
  return `${file}.${process.version}-${process.platform}-${process.arch}.cache`;
}

function readCache(file: string): Buffer | undefined {
  try {
    return readFileSync(cacheOf(file));
  } catch {
    // Heddle was built by another Node, so the script is compiled as it runs.
    return undefined;
  }
}

/** A built script, with its bytecode if there is any that fits. That saves about a third of a host's start. */
export function cachedScript(file: string): Script {
  return new Script(readFileSync(file, 'utf8'), { filename: file, cachedData: readCache(file) });
}
