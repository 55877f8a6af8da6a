import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { keepRealDispatcherOut } from './real-fetch.ts';
import { bytecodeFileOf, labelOf } from './script-names.ts';

function bytecodeOf(file: string): Buffer | undefined {
  try {
    return readFileSync(bytecodeFileOf(file));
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
  keepRealDispatcherOut();
  cachedScript(name).runInThisContext()(require, __dirname);
}
