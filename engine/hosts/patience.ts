// Ticks catch an endless loop in JavaScript. Only real time catches one in a regexp, a native call or WebAssembly.

/** How long past its budget a search may wait for a run, unless it is told otherwise. */
export const DEFAULT_OVERTIME_SECONDS = 60;

const limits = new Set<{ readonly seconds: number }>();

/**
 * Until the returned function is called, a driver in this thread gives up on a host that is silent for so long. That
 * holds for every engine, since explaining one bug makes several.
 */
export function limitPatience(seconds: number): () => void {
  const limit = { seconds };
  limits.add(limit);
  return () => void limits.delete(limit);
}

export function isPastPatience(seconds: number): boolean {
  return limits.size > 0 && [...limits].every((limit) => seconds >= limit.seconds);
}
