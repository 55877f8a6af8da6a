import type { ThreadName } from '../../protocol/names.ts';
import type { Program } from '../../protocol/program.ts';
import type { Answer, Call, Request } from '../../protocol/request.ts';
import type { Services } from '../../protocol/services.ts';
import { type Location, NO_SITE, type SiteId } from '../../protocol/source.ts';
import { hooks } from './hooks.ts';
import { JobMeter, LoopWatch } from './progress.ts';

/** Where the running thread's requests go. Returns null for one that needs no answer, and may for `exit`. */
export interface Link {
  (request: Request): Answer;
  /** Whether the next request is one that the driver already has, so that only its fingerprint is used. */
  replaying?(): boolean;
}

/** What a host knows for its whole life. `services` is cached, so calling it again is cheap. */
export const host = {} as { services: Services; program: Program };

/** The thread that this host is running. */
export const current: { thread: ThreadName; requests: number } = { thread: '', requests: 0 };

/** Thrown through the program's frames to unwind a run that is over. */
export const ABANDONED: object = Object.freeze(Object.create(null));

/** What a run starts with. */
export const FUEL = 1 << 20;
const WATCHED_TICKS = 1 << 20;
const TRAPPED_TURNS = 4;

/** Promise jobs and `nextTick` callbacks that use this many tanks of fuel with no request are watched for an end. */
const JOB_TANKS = 12;

export const jobMeter = new JobMeter();

const resets: (() => void)[] = [];
let link: Link = () => null;
let ticksBeforeRefuel = 0;
let ticksAtRequest = 0;
let watch: LoopWatch | undefined;
/** The thread has gone so long with no request that it is watched for an endless loop. */
let overdue = false;
let jobTanks = 0;
let trap: { readonly loop: SiteId; readonly requests: number; turns: number } | undefined;

/** Registers how to forget a run. Every piece of state that the program can reach must be reset this way. */
export function onReset(reset: () => void): void {
  resets.push(reset);
}

export function beginRun(thread: ThreadName, to: Link): void {
  link = to;
  current.thread = thread;
  current.requests = 0;
  ticksBeforeRefuel = 0;
  ticksAtRequest = 0;
  watch = undefined;
  overdue = false;
  trap = undefined;
  jobTanks = 0;
  hooks.site = NO_SITE;
  hooks.discarded = NO_SITE;
  hooks.sharing = false;
  for (const reset of resets) reset();
  hooks.fuel = FUEL;
  hooks.dead = false;
}

/** The ticks that the thread has used since it started. */
export function ticks(): number {
  return ticksBeforeRefuel + FUEL - hooks.fuel;
}

/** Makes a request, stamped with the current site. `call` must be a fresh object: it becomes the request. */
export function ask(call: Call): Answer {
  if (hooks.dead) throw ABANDONED;
  if (overdue) reprieve();
  const request = call as Request;
  ticksAtRequest = ticks();
  request.site = hooks.site;
  request.ticks = ticksAtRequest;
  current.requests++;
  return link(request);
}

export function isReplaying(): boolean {
  return link.replaying?.() ?? false;
}

/** Ends the run: from here on every tick, request, `catch` and `finally` throws. */
export function endRun(): void {
  hooks.dead = true;
  hooks.fuel = 0;
}

/** Ends the run, and unwinds it. */
export function abandon(): never {
  endRun();
  throw ABANDONED;
}

/** Stops the whole job because the program cannot be run. The program cannot catch this. */
export function stop(
  code: 'unsupported' | 'syntax' | 'not-found' | 'limit',
  message: string,
  location?: Location,
): never {
  ask({ kind: 'refuse', code, message, location });
  return abandon();
}

/** Stops the job because the program used `api`, which is not modelled. The report adds the line. */
export function refuse(api: string): never {
  return stop('unsupported', `${api} is not modelled`);
}

/** Has every tick from now on noted. These ticks are not counted. */
export function watchLoops(): LoopWatch {
  watch ??= new LoopWatch();
  hooks.fuel = 0;
  return watch;
}

/** The loop ended while it was being watched. */
function reprieve(): void {
  overdue = false;
  watch = undefined;
}

const isOutOfTicks = (): boolean => ticksBeforeRefuel - ticksAtRequest > host.program.maxTicks;

function giveUp(loops: LoopWatch): void {
  const { endless, site } = loops.verdict();
  hooks.site = site ?? hooks.site;
  if (endless) ask({ kind: 'stuck' });
  if (!isOutOfTicks()) {
    reprieve();
    return;
  }
  const spent = `${host.program.maxTicks.toLocaleString('en-US')} calls and loop turns`;
  stop('limit', `This loop was still counting after ${spent} with no step. Raise --max-ticks if it does end.`);
}

/**
 * Notes a tick of a loop that nothing in its own code can end. Once it has gone round with no getter and no request in
 * between, nothing else can either. Returns whether the next tick is needed to tell.
 */
function isClosingTrap(loop: SiteId): boolean {
  if (trap === undefined) trap = { loop, requests: current.requests, turns: 0 };
  else if (trap.loop !== loop || trap.requests !== current.requests) return false;
  if (++trap.turns < TRAPPED_TURNS) return true;
  hooks.site = loop;
  ask({ kind: 'stuck' });
  return false;
}

hooks.refuel = (loop, progress, trapped): void => {
  if (hooks.dead) abandon();
  // A live thread reads shared memory without a request.
  if (trapped && loop !== undefined && watch === undefined && !host.program.paced && isClosingTrap(loop)) return;
  trap = undefined;
  if (watch !== undefined) {
    hooks.fuel = 0;
    watch.note(loop, progress);
    if (overdue && watch.ticks > WATCHED_TICKS) giveUp(watch);
    return;
  }
  ticksBeforeRefuel = ticks();
  hooks.fuel = FUEL;
  const idleTanks = (ticksBeforeRefuel - ticksAtRequest) / FUEL;
  const isInJobs = idleTanks >= 2 && jobMeter.sample();
  // The first sample after a request also counts jobs from before it.
  jobTanks = idleTanks < 3 ? 0 : jobTanks + Number(isInJobs);
  overdue = isOutOfTicks() || (isInJobs && jobTanks === JOB_TANKS);
  if (overdue) watchLoops();
};
