import type { Caveat } from './report.ts';
import type { Location } from './source.ts';
import { baseName } from './wording.ts';

export function caveatAt(code: string, message: string, location: Location | undefined): Caveat {
  return { code, message, file: location?.file ?? null, line: location?.line ?? null };
}

/** The clause, with its line unless it names that itself. */
export function caveatText({ message, file, line }: Caveat): string {
  const place = file === null ? '' : `${baseName(file)}:${line}`;
  return message.includes(place) ? message : `${message} (${place})`;
}

/** Adds a caveat, unless one says the same of another line. */
export function addCaveat(caveats: Caveat[], caveat: Caveat): void {
  if (!caveats.some(({ code, message }) => code === caveat.code && message === caveat.message)) caveats.push(caveat);
}
