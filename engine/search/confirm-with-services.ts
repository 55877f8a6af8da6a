import { bugOf } from '../analysis/bug.ts';
import type { Control, Suspect } from '../explore/findings.ts';
import { type Minimised, minimise } from '../explore/minimise/minimise.ts';
import { exactly, nearly, type Trial, Trials } from '../explore/minimise/trials.ts';
import type { Engine } from '../hosts/engine.ts';
import type { GatewayThread } from '../hosts/gateway.ts';
import { Machine } from '../machine/machine.ts';
import { HeddleError } from '../protocol/error.ts';
import type { Rules } from '../protocol/program.ts';
import type { Schedule } from '../protocol/trace.ts';
import { headline, milliseconds } from '../protocol/wording.ts';

// A run against real services can fail through no fault of its schedule: an earlier run has left something behind, or
// virtual time has outrun a service's own timers. So a failure counts only if a run that passed still does, and the
// failure then comes again with real time keeping up.

const TRIES = 3;

/** A failure that went away when its schedule was run again. */
export class UnrepeatedError extends HeddleError {
  constructor(readonly what: string) {
    const causes =
      "The service's replies may depend on real time, on chance, or on what earlier runs left: see --reset";
    super('nondeterminism', `A run ${what}, and its schedule did not do so again. ${causes}.`);
  }
}

const hasFailed = ({ ending }: Trial): boolean => ending.status !== 'ok' && ending.status !== 'limit';

class Confirmation {
  readonly #gateway: GatewayThread;

  constructor(
    private readonly engine: Engine,
    private readonly rules: Rules,
    private readonly isSameBug: (trial: Trial) => boolean,
  ) {
    this.#gateway = engine.gateway as GatewayThread;
  }

  /** With the replies that it had. */
  recorded(schedule: Schedule): Trial {
    const machine = new Machine(this.engine.world, this.rules, schedule);
    return new Trials(machine).insist(schedule, exactly(schedule.choices)) as Trial;
  }

  /** Makes a run that passed again, until it has passed twice in a row. Gives the last failure if it does not. */
  drift({ schedule, maxSteps = this.rules.maxSteps }: Control): Trial | undefined {
    let failure: Trial | undefined;
    for (let tries = 0, passes = 0; passes < 2; tries++) {
      if (tries - passes > TRIES - 2) return failure;
      // It may have failed only because the program's date has fallen behind.
      const trial = this.#real(schedule, { ...this.rules, maxSteps, mustFinish: undefined }, failure !== undefined);
      passes = hasFailed(trial) ? 0 : passes + 1;
      if (hasFailed(trial)) failure = trial;
    }
    return undefined;
  }

  /** The first run of a schedule that shows the bug, or else the last. */
  repeat(schedule: Schedule): Trial {
    let trial = this.#real(schedule, this.rules, true);
    for (let tries = 1; tries < TRIES && !this.isSameBug(trial) && !hasFailed(trial); tries++)
      trial = this.#real(schedule, this.rules, true);
    return trial;
  }

  /** A run of the control's choices that passes, if possible with the failing run's chance, which is then not blamed. */
  passing({ schedule }: Control, { seed, skews }: Schedule): Trial | undefined {
    for (const each of [{ ...schedule, seed, skews }, schedule]) {
      const trial = this.#real(each, this.rules, false);
      if (trial.ending.status === 'ok' && !this.isSameBug(trial)) return trial;
    }
    return undefined;
  }

  outcomeOf({ ending, steps }: Trial): string {
    const bug = bugOf(ending, steps, this.engine);
    if (bug === undefined) return 'had a data race';
    return bug.kind === 'failure' ? `failed with "${headline(bug.message)}"` : `ended in a ${bug.kind}`;
  }

  leftOver(found: Trial, later: Trial, which: string): HeddleError {
    const now = `${which} then ${this.outcomeOf(later)}`;
    const remedy =
      this.#gateway.options.reset === undefined
        ? 'Runs seem to leave state in the service. Put it back with --reset COMMAND, or at the start of the program'
        : 'The --reset command does not seem to put everything back, or the service has stopped working';
    const message = `A run ${this.outcomeOf(found)}, which cannot be confirmed as a bug: ${now}. ${remedy}.`;
    return new HeddleError('incomplete', message);
  }

  /** Throws if the run failed while a service had said nothing at all. */
  checkAnswered(trial: Trial): void {
    const replies = trial.schedule.replies ?? [];
    const isMute =
      replies.some(({ awaits, to }) => awaits && to.startsWith('send')) && replies.some(({ to }) => to === 'wait');
    if (!isMute || replies.some(({ received }) => received.some(({ bytes }) => bytes !== ''))) return;
    const services = this.#gateway.options.connect.join(' or ');
    throw new HeddleError(
      'unreachable',
      `The service at ${services} never answered, and the program ${this.outcomeOf(trial)}`,
    );
  }

  #real(schedule: Schedule, rules: Rules, keepsTime: boolean): Trial {
    const before = this.#gateway.keepsTime;
    this.#gateway.keepsTime ||= keepsTime;
    try {
      return new Trials(new Machine(this.engine.world, rules)).insist(schedule, nearly(schedule.choices)) as Trial;
    } finally {
      this.#gateway.keepsTime = before;
    }
  }
}

function skippedNotes({ schedule }: Trial): string[] {
  const skipped = (schedule.replies ?? []).reduce((sum, { skippedMs = 0 }) => sum + skippedMs, 0);
  const doubt = 'If something should have expired in the service by then, the failure comes of that.';
  return skipped === 0 ? [] : [`${milliseconds(skipped)} of the failing run passed only in virtual time. ${doubt}`];
}

/** Of two real runs of one schedule, the search's kind reads the same dates as the passing run does. */
const comparable = (searched: Trial, confirmed: Trial): Trial =>
  searched.steps.length === confirmed.steps.length ? searched : confirmed;

/** Confirms and minimises a failure against the real services. Each run that it gives really happened. */
export function reduceWithServices(
  { schedule, control }: Suspect,
  engine: Engine,
  rules: Rules,
  isSameBug: (trial: Trial) => boolean,
): Minimised & { readonly notes: string[] } {
  const confirmation = new Confirmation(engine, rules, isSameBug);
  const found = confirmation.recorded(schedule);
  const drift = control && confirmation.drift(control);
  if (drift !== undefined) throw confirmation.leftOver(found, drift, 'a schedule that had passed');
  const again = confirmation.repeat(schedule);
  if (!isSameBug(again)) {
    if (hasFailed(again) && control === undefined) throw confirmation.leftOver(found, again, 'the same schedule');
    throw new UnrepeatedError(confirmation.outcomeOf(found));
  }

  const { failing, passing, runs } = minimise(new Machine(engine.world, rules), again.schedule, isSameBug, again);
  if (control === undefined && passing === undefined) confirmation.checkAnswered(again);
  // The smaller schedule may have failed of what another trial left. A run that passes clears that.
  const clean = passing ? { schedule: passing.schedule } : control;
  const isClean = clean ? confirmation.drift(clean) === undefined : engine.gateway?.options.reset !== undefined;
  const smaller = isClean && failing !== again ? confirmation.repeat(failing.schedule) : undefined;
  const reported = smaller && isSameBug(smaller) ? comparable(failing, smaller) : isClean || control ? again : found;
  const notes = skippedNotes(smaller && isSameBug(smaller) ? smaller : again);
  // There is time for few trials, and a passing run that is far off says more than none.
  const other =
    passing ??
    (control?.maxSteps === undefined ? control && confirmation.passing(control, reported.schedule) : undefined);
  return { failing: reported, passing: other, runs, notes };
}
