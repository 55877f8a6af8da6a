import type { Guard } from '../../modes/modelled/guard.ts';
import type { RequestResult } from '../../modes/modelled/operation.ts';
import type { ModeSettings } from '../../modes/modelled/settings.ts';
import { type Act, cellName, type Steering } from '../../protocol/avoidance.ts';
import { kindName } from '../../protocol/kinds.ts';
import type { ThreadName } from '../../protocol/names.ts';
import type { Request } from '../../protocol/request.ts';
import { NO_SITE, type SiteId, type SiteTable } from '../../protocol/source.ts';
import type { KnownBugs } from './known.ts';
import { Monitor } from './monitor/monitor.ts';
import { describePattern } from './signature/describe.ts';

/** A loop may be steered millions of times. The rest are only counted. */
const MOST_LISTED = 200;

/** A thread is held for about this many operations of another, which may be spinning on what it has yet to do. */
const LONGEST_HOLD = 20_000_000;

/** The same in rounds. */
function patienceOf({ mode, quantum }: Pick<ModeSettings, 'mode' | 'quantum'>): number {
  const rounds = LONGEST_HOLD / (mode === 'turns' ? 1 : quantum);
  return Math.min(20_000, Math.max(64, Math.ceil(rounds)));
}

export function actOf(thread: ThreadName, request: Request, sites: SiteTable): Act {
  const cell = 'offset' in request ? cellName(request) : '';
  return { actor: thread, thread, location: sites.site(request.site), kind: kindName(request), cell };
}

/** Steers one run round the known bugs, on the machine or live, and keeps a list of where. */
export class AvoidingGuard implements Guard {
  readonly steered: Steering[] = [];
  /** How often a thread was made to wait. */
  holds = 0;
  protected readonly monitor: Monitor;
  readonly #covered = new Map<SiteId, boolean>();
  /** The threads that are waiting, longest first. */
  readonly #held = new Map<ThreadName, Act>();

  constructor(
    private readonly known: KnownBugs,
    protected readonly sites: SiteTable,
    settings: Pick<ModeSettings, 'mode' | 'quantum'>,
    /** How many steps the run has taken. A live run does not number its accesses. */
    private readonly length: () => number = () => -1,
  ) {
    this.monitor = new Monitor(known.patterns, patienceOf(settings));
  }

  /** The ids of the signatures for which a wait had to be given up. */
  get givenUp(): string[] {
    const tally = this.monitor.givenUp();
    return [...new Set(this.known.owners.filter((_, index) => tally[index] > 0).map(({ id }) => id))];
  }

  covers(site: SiteId): boolean {
    let covered = this.#covered.get(site);
    if (covered === undefined) {
      const location = this.sites.site(site);
      // A thread that runs out of work exits at no site.
      covered = site === NO_SITE || (location !== undefined && this.monitor.watches(location));
      this.#covered.set(site, covered);
    }
    return covered;
  }

  allows(thread: ThreadName, request: Request): boolean {
    return request.site === NO_SITE || this.admits(actOf(thread, request, this.sites));
  }

  saw(thread: ThreadName, request: Request, result: RequestResult): void {
    if (request.kind === 'exit') this.ended(thread);
    else if (request.site !== NO_SITE) this.monitor.made(actOf(thread, request, this.sites), result.before ?? null);
  }

  stalled(): void {
    for (const [actor, act] of this.#held) {
      // A thread that was terminated while it was held is still listed, so each is tried only once.
      this.#held.delete(actor);
      if (this.monitor.giveWay(act)) return;
    }
  }

  protected ended(thread: ThreadName): void {
    this.monitor.ended(thread);
    this.#held.delete(thread);
  }

  protected admits(act: Act): boolean {
    const index = this.monitor.holds(act);
    if (index < 0) {
      this.#held.delete(act.actor);
      return true;
    }
    if (!this.#held.has(act.actor)) this.#note(act, index);
    this.#held.set(act.actor, act);
    return false;
  }

  #note({ actor, thread, location }: Act, index: number): void {
    if (this.holds++ >= MOST_LISTED) return;
    this.steered.push({
      step: this.length(),
      thread,
      location: location ? { file: location.file, line: location.line, column: location.column } : null,
      signature: this.known.owners[index].id,
      text: `${actor} was held back, to avoid this: ${describePattern(this.known.patterns[index])}`,
    });
  }
}
