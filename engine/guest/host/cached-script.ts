import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

// scripts/build-scripts.mjs makes these files, and gives them the same names.

/** What stack traces call a built script. V8 takes it from the bytecode, so it cannot be the script's path. */
export const labelOf = (name: string): string => `heddle:${name}`;

function bytecodeOf(file: string): Buffer | undefined {
  try {
    // V8 checks its own version and flags, but not the kind of machine.
    return readFileSync(`${file}.${process.version}-${process.platform}-${process.arch}.cache`);
  } catch {
    // Heddle was built by another Node, so the script is compiled as it runs.
    return undefined;
  }
}

/** A script that lies beside the running one, with its bytecode if there is any that fits. */
export function cachedScript(name: string): Script {
  const file = join(__dirname, name);
  return new Script(readFileSync(file, 'utf8'), { filename: labelOf(name), cachedData: bytecodeOf(file) });
}

/** Runs a script that is a function of what a CommonJS module would have. */
export function runScript(name: string): void {
  cachedScript(name).runInThisContext()(require, __dirname);
}
