import { NO_SITE, type SiteId } from '../../protocol/source.ts';
import type { Progress } from './progress.ts';

/** The state that instrumented code touches all the time. One object with a stable shape, so V8 can inline it. */
export interface Hooks {
  /** The call or access that the program made last. Requests are stamped with it. */
  site: SiteId;
  /** The site of the latest call whose result the program discards; it counts only while it equals `site`. */
  discarded: SiteId;
  /** Ticks left until `refuel` is due. A tick is `if (--hooks.fuel < 0) hooks.refuel()`. */
  fuel: number;
  /** The run is over and is being unwound. `catch` and `finally` blocks start with `if (hooks.dead) hooks.refuel()`. */
  dead: boolean;
  /** Counts the fuel that was used, and throws if the run is over or in an endless loop. */
  refuel(loop?: SiteId, progress?: Progress, trapped?: boolean): void;
  /** Whether this thread has made or received a SharedArrayBuffer. While false, no access needs a check. */
  sharing: boolean;
}

export const hooks: Hooks = {
  site: NO_SITE,
  discarded: NO_SITE,
  fuel: 0,
  dead: false,
  refuel: () => {},
  sharing: false,
};
