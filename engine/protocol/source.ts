/**
 * A place in the program's source: an index into the site table of one engine. Ids depend on the order in which
 * modules were loaded, so whatever leaves the engine carries a Location instead.
 */
export type SiteId = number;

export const NO_SITE: SiteId = 0;

/** A position in the file as the user wrote it. Lines and columns count from 1. */
export interface Location {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export interface Site extends Location {
  /** The source text of the access or the callee, shortened: `views[0]`, `Atomics.add`. */
  readonly text: string;
  /** For an element access or an `Atomics` call, the source text of the view: `views`. */
  readonly subject?: string;
  /** For an `Atomics` call, the source text of the index: `READY`. */
  readonly index?: string;
  /** For a call that may be an `assert` with no message, its whole source text. */
  readonly call?: string;
}

export interface SiteTable {
  site(id: SiteId): Site | undefined;
}
