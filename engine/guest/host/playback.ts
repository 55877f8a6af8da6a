import type { Answer, Request } from '../../protocol/request.ts';
import { fingerprint } from '../../wire/fingerprint.ts';
import type { Command, Feed, Probe, Report } from '../../wire/messages.ts';
import { Allowance, payloadBytes } from '../../wire/payload.ts';
import { abandon, host, type Link, stop, watchLoops } from '../core/link.ts';

/** How many of a probe's last turns are watched for a counter: in a `watched` probe, and in any other. */
const WATCHED_TURNS = 10_000;
const BRIEFLY_WATCHED_TURNS = 16;

/** A loop that backs off, or works between its reads, is taken to spin once a short probe has used this many ticks. */
const PROBE_TICKS = 100_000_000;

const EMPTY: Feed = { answers: [], fingerprints: [] };

export interface Driver {
  /** Deals with a request that lies beyond the tape. `carried` is its `payloadBytes`. */
  ask(request: Request, carried: number): Answer;
  /** Is told why the run is about to be given up. */
  tell(report: Extract<Report, { type: 'diverged' | 'turns' }>): void;
}

/** Takes a thread through its tape, and then round a probe's loop or on to its driver. */
export class Playback {
  readonly #driver: Driver;
  #tape = EMPTY;
  #fed = 0;
  #probe: Probe | undefined;
  #probed = 0;
  #probeBegan = 0;
  #allowance = new Allowance();

  constructor(driver: Driver) {
    this.#driver = driver;
    this.link.replaying = () => this.#fed < this.#tape.answers.length;
  }

  begin({ tape, probe }: Extract<Command, { type: 'run' }>): void {
    this.#tape = tape;
    this.#fed = 0;
    this.#probe = probe;
    this.#probed = 0;
    this.#allowance = new Allowance();
  }

  /** Begins a probe at the request that is waiting, and returns its answer. */
  probe(probe: Probe): Answer {
    this.#probe = probe;
    return probe.answers[0];
  }

  readonly link: Link = (request) => {
    const carried = payloadBytes(request);
    const excess = request.kind === 'refuse' ? undefined : this.#allowance.spend(request, carried);
    if (this.#fed < this.#tape.answers.length) return this.#replay(request);
    if (this.#probe !== undefined) return this.#goRound(this.#probe, request);
    if (excess !== undefined) stop('limit', excess);
    return this.#driver.ask(request, carried);
  };

  #replay(request: Request): Answer {
    const index = this.#fed++;
    if (fingerprint(request) === this.#tape.fingerprints[index]) return this.#tape.answers[index];
    this.#driver.tell({ type: 'diverged', index, request });
    return abandon();
  }

  /** The probe's first answer has been given already, by the tape or to the parked thread. */
  #goRound({ answers, fingerprints, turns, watched }: Probe, request: Request): Answer {
    const at = (this.#probed + 1) % answers.length;
    const matches = fingerprint(request) === fingerprints[at];
    if (this.#probed === 0) this.#probeBegan = request.ticks;
    if (matches) this.#probed++;
    const isSpent = request.ticks - this.#probeBegan > (watched ? host.program.maxTicks : PROBE_TICKS);
    const made = matches && isSpent ? turns : Math.floor(this.#probed / answers.length);
    if (matches && made < turns - (watched ? WATCHED_TURNS : BRIEFLY_WATCHED_TURNS)) return answers[at];
    const watch = watchLoops();
    if (matches && made < turns) return answers[at];
    // A loop that was cut short for its ticks has not been watched, and may be a long piece of work.
    const counts = matches && (isSpent || !watch.verdict().endless);
    this.#driver.tell({ type: 'turns', turns: counts && watched ? turns - 1 : made, counts });
    return abandon();
  }
}
