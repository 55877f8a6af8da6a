import type { Act, Point } from '../../../protocol/avoidance.ts';
import type { ThreadName } from '../../../protocol/names.ts';
import type { Answer } from '../../../protocol/request.ts';

/** Follows one pattern through a run. */
export interface Watcher {
  /** Whether after this act the pattern could no longer be kept from completing. Changes nothing. */
  endangers(act: Act): boolean;
  /** Whether this act would start its thread on the way that others then have to wait for. Changes nothing. */
  begins(act: Act): boolean;
  /** Notes that an act is next. Returns whether that shows its thread to have turned back from what it had begun. */
  turnsBack?(act: Act): boolean;
  /** Notes an act and the value that it found. Returns whether that began or ended something. */
  made(act: Act, found: Answer): boolean;
  ended(thread: ThreadName): void;
  /** Stops waiting for whatever is under way. */
  giveUp(): void;
}

export function isAt(act: Act, point: Point): boolean {
  const { location } = act;
  if (location?.line !== point.line || location.column !== point.column || act.kind !== point.kind) return false;
  return location.file === point.file && (point.cell === undefined || point.cell === act.cell);
}
