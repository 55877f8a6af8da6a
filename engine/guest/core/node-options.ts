import { host } from './link.ts';
import { launched } from './started.ts';

/** What the running thread has from NODE_OPTIONS. */
export function nodeOptions(): readonly string[] {
  const launch = launched();
  return (launch === null ? host.program.nodeOptions : launch.nodeOptions) ?? [];
}

/** Its `process.execArgv`, as it began. */
export function execArgv(): readonly string[] {
  return launched()?.execArgv ?? host.program.execArgv ?? [];
}

/** All its options, in the order in which Node applies them. */
export const threadOptions = (): readonly string[] => [...nodeOptions(), ...execArgv()];
