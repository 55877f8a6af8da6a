import { type ModelRules, modelRulesOf } from '../../protocol/model-version.ts';
import type { ThreadName } from '../../protocol/names.ts';
import { type Pacing, pacingOf } from '../../protocol/pacing.ts';
import type { Program } from '../../protocol/program.ts';
import type { Answer, Call, Request } from '../../protocol/request.ts';
import type { Services } from '../../protocol/services.ts';
import { type Location, NO_SITE, type SiteId } from '../../protocol/source.ts';
import { hooks } from './hooks.ts';
import { adoptPaths } from './paths.ts';
import { LoopWatch, MicrotaskMeter } from './progress.ts';

/** Where the running thread's requests go. Returns null for one that needs no answer, and may for `exit`. */
export interface Link {
  (request: Request): Answer;
  /** Whether the next request is one that the driver already has, so that only its fingerprint is used. */
  replaying?(): boolean;
}

/** What a host knows for its whole life. `services` is cached, so calling it again is cheap. */
export const host = {} as { services: Services; program: Program; pacing: Pacing; model: ModelRules };

/** Asks for the program, unless the host has it already. Called before each run. */
export function loadProgram(): void {
  if (host.program !== undefined) return;
  host.program = host.services.program();
  adoptPaths(host.program);
  host.pacing = pacingOf(host.program);
  host.model = modelRulesOf(host.program.modelVersion);
}

/** The thread that this host is running. */
export const current: { thread: ThreadName; requests: number } = { thread: '', requests: 0 };

/** Thrown through the program's frames to unwind a run that is over. */
export const ABANDONED: object = Object.freeze(Object.create(null));

/** How many ticks pass between two calls of `checkTicks`. */
export const TICKS_PER_CHECK = 1 << 20;
const WATCHED_TICKS = 1 << 20;
const SUSPECT_TURNS = 4;

/** After this many checks in which microtasks made no request, the thread is watched for an endless loop. */
const MICROTASK_CHECKS = 12;

export const microtaskMeter = new MicrotaskMeter();

const resets: (() => void)[] = [];
let link: Link = () => null;
let ticksAtCheck = 0;
let ticksAtRequest = 0;
let watch: LoopWatch | undefined;
/** The thread has gone so long with no request that it is watched for an endless loop. */
let overdue = false;
let microtaskChecks = 0;
/** A loop that its own code cannot end, and how often it has turned since the thread had made `requests` requests. */
let suspect: { readonly loop: SiteId; readonly requests: number; turns: number } | undefined;

/** Registers how to forget a run. Every piece of state that the program can reach must be reset this way. */
export function onReset(reset: () => void): void {
  resets.push(reset);
}

export function beginRun(thread: ThreadName, to: Link): void {
  link = to;
  current.thread = thread;
  current.requests = 0;
  ticksAtCheck = 0;
  ticksAtRequest = 0;
  watch = undefined;
  overdue = false;
  suspect = undefined;
  microtaskChecks = 0;
  hooks.site = NO_SITE;
  hooks.discarded = NO_SITE;
  hooks.sharing = false;
  for (const reset of resets) reset();
  hooks.ticksLeft = TICKS_PER_CHECK;
  hooks.dead = false;
}

/** The ticks that the thread has used since it started. */
export function ticks(): number {
  return ticksAtCheck + TICKS_PER_CHECK - hooks.ticksLeft;
}

/** Makes a request, stamped with the current site. `call` must be a fresh object: it becomes the request. */
export function ask(call: Call): Answer {
  if (hooks.dead) throw ABANDONED;
  if (overdue) stopWatching();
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
  hooks.ticksLeft = 0;
}

/** Ends the run, and unwinds it. */
export function abandon(): never {
  endRun();
  throw ABANDONED;
}

/** Stops the whole command because the program cannot be run. The program cannot catch this. */
export function stop(
  code: 'unsupported' | 'syntax' | 'not-found' | 'limit',
  message: string,
  location?: Location,
): never {
  ask({ kind: 'refuse', code, message, location });
  return abandon();
}

/** Stops the command because the program used `api`, which is not modelled. The report adds the line. */
export function refuse(api: string): never {
  return stop('unsupported', `${api} is not modelled`);
}

/** Has every tick from now on noted. These ticks are not counted. */
export function watchLoops(): LoopWatch {
  watch ??= new LoopWatch();
  hooks.ticksLeft = 0;
  return watch;
}

/** The loop ended while it was being watched. */
function stopWatching(): void {
  overdue = false;
  watch = undefined;
}

const isOutOfTicks = (): boolean => ticksAtCheck - ticksAtRequest > host.program.maxTicks;

function judgeLoops(loops: LoopWatch): void {
  const { endless, site } = loops.verdict();
  hooks.site = site ?? hooks.site;
  if (endless) ask({ kind: 'stuck' });
  if (!isOutOfTicks()) {
    stopWatching();
    return;
  }
  const spent = `${host.program.maxTicks.toLocaleString('en-US')} calls and loop turns`;
  stop('limit', `This loop was still counting after ${spent} with no step. Raise --max-ticks if it does end.`);
}

/**
 * Notes a tick of a loop that nothing in its own code can end. Once it has gone round with no getter and no request in
 * between, nothing else can either. Returns whether the next tick is needed to tell.
 */
function followSuspect(loop: SiteId): boolean {
  if (suspect === undefined) suspect = { loop, requests: current.requests, turns: 0 };
  else if (suspect.loop !== loop || suspect.requests !== current.requests) return false;
  if (++suspect.turns < SUSPECT_TURNS) return true;
  hooks.site = loop;
  ask({ kind: 'stuck' });
  return false;
}

hooks.checkTicks = (loop, progress, inescapable): void => {
  if (hooks.dead) abandon();
  // A live thread reads shared memory without a request, so another thread may yet end its loop.
  const mayBeStuck = inescapable && host.pacing.triesLoopsAhead;
  if (mayBeStuck && loop !== undefined && watch === undefined && followSuspect(loop)) return;
  suspect = undefined;
  if (watch !== undefined) {
    hooks.ticksLeft = 0;
    watch.note(loop, progress);
    if (overdue && watch.ticks > WATCHED_TICKS) judgeLoops(watch);
    return;
  }
  ticksAtCheck = ticks();
  hooks.ticksLeft = TICKS_PER_CHECK;
  const checksSinceRequest = (ticksAtCheck - ticksAtRequest) / TICKS_PER_CHECK;
  const isInMicrotasks = checksSinceRequest >= 2 && microtaskMeter.sample();
  // The first sample after a request also counts microtasks from before it.
  microtaskChecks = checksSinceRequest < 3 ? 0 : microtaskChecks + Number(isInMicrotasks);
  overdue = isOutOfTicks() || (isInMicrotasks && microtaskChecks === MICROTASK_CHECKS);
  if (overdue) watchLoops();
};
