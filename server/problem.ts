import { HeddleError } from '../engine/protocol/error.ts';
import type { Problem } from './contract/index.ts';

/** The work was ended at the user's wish. */
export class Stopped extends Error {
  constructor() {
    super('Stopped.');
  }
}

export function problemOf(error: unknown): Problem {
  if (error instanceof HeddleError) return { code: error.code, message: error.message, location: error.location };
  if (error instanceof Stopped) return { code: 'stopped', message: error.message };
  const message = error instanceof Error ? error.message : String(error);
  const fromSystem = error instanceof Error && 'syscall' in error;
  return fromSystem ? { code: 'io', message } : { code: 'internal', message: `Heddle itself failed: ${message}` };
}
