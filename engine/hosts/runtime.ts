import type { Runtime } from '../protocol/program.ts';

// In the desktop app Heddle runs on Electron. A program is written for Node, and libraries that find Electron behave
// otherwise: commander and yargs take one argument fewer off `process.argv`.

type Facts = Pick<NodeJS.Process, 'version' | 'versions' | 'execPath' | 'arch' | 'release' | 'platform'>;

/** Where an installer puts Node. */
export function usualExecPath(platform: string): string {
  return platform === 'win32' ? 'C:\\Program Files\\nodejs\\node.exe' : '/usr/local/bin/node';
}

function texts(facts: object, keeps: (name: string) => boolean): Record<string, string> {
  return Object.fromEntries(Object.entries(facts).filter(([name, value]) => typeof value === 'string' && keeps(name)));
}

/** The Node that a program started here is to see. */
export function describeRuntime(real: Facts = process): Runtime {
  const isElectron = real.versions.electron !== undefined;
  const versions = texts(real.versions, (name) => name !== 'electron' && name !== 'chrome');
  return {
    version: real.version,
    versions: { ...versions, v8: real.versions.v8.replace('-electron', '-node') },
    execPath: isElectron ? usualExecPath(real.platform) : real.execPath,
    arch: real.arch,
    release: texts(real.release, (name) => !isElectron || name === 'name' || name === 'lts'),
  };
}

/** Whether a variable is in this process's environment for Electron's sake, and so is none of the program's. */
export function isElectronVariable(name: string): boolean {
  return process.versions.electron !== undefined && /^ELECTRON_/i.test(name);
}
