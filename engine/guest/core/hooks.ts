import { NO_SITE, type SiteId } from '../../protocol/source.ts';
import type { Progress } from './progress.ts';

/** The state that instrumented code touches all the time. One object with a stable shape, so V8 can inline it. */
export interface Hooks {
  /** The call or access that the program made last. Requests are stamped with it. */
  site: SiteId;
  /** The site of the latest call whose result the program discards; it counts only while it equals `site`. */
  discarded: SiteId;
  /** The site of the main call that is being made, until its function is entered. See main-calls.ts. */
  mainSite: SiteId;
  /** A tick is one call or loop turn of the program's: `if (--hooks.ticksLeft < 0) hooks.checkTicks()`. */
  ticksLeft: number;
  /** The run is over and is being unwound. `catch` and `finally` start with `if (hooks.dead) hooks.checkTicks()`. */
  dead: boolean;
  /**
   * Counts the ticks that were used and allows more, or throws if the run is over or in an endless loop. `inescapable`
   * says that nothing in the loop's own code can end it.
   */
  checkTicks(loop?: SiteId, progress?: Progress, inescapable?: boolean): void;
  /** Whether this thread has made or received a SharedArrayBuffer. While false, no access needs a check. */
  sharing: boolean;
}

/** Differs from every site, and from NO_SITE. */
export const NO_MAIN_SITE = -1;

export const hooks: Hooks = {
  mainSite: NO_MAIN_SITE,
  site: NO_SITE,
  discarded: NO_SITE,
  ticksLeft: 0,
  dead: false,
  checkTicks: () => {},
  sharing: false,
};
