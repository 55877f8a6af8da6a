import type { Launch } from './launch.ts';

let launch: Launch | null = null;

/** What the running thread was started from, or null for the main thread. */
export function launched(): Launch | null {
  return launch;
}

export function setLaunch(text: string): void {
  launch = text === '' ? null : (JSON.parse(text) as Launch);
}
