import type { Ending, Step } from '../protocol/trace.ts';
import { Traffic } from './traffic.ts';

/**
 * For a run that came to a standstill with nothing left to do but keep a server or a service's connection open: what it
 * keeps open, such as `main is listening on port 3000`. That is a bug only if other runs end.
 */
export function lingeringOf(ending: Ending, trace: () => readonly Step[]): string | undefined {
  if (ending.status !== 'deadlock' || ending.blocked.some(({ on }) => on !== 'events')) return undefined;
  const traffic = new Traffic(trace());
  const waits = ending.blocked.map(({ thread }) => ({ thread, ...traffic.expectation(thread) }));
  const idle = waits.find(({ awaits }) => awaits === 'nothing');
  return idle && !waits.some(({ awaits }) => awaits === 'reply') ? `${idle.thread} ${idle.text}` : undefined;
}
