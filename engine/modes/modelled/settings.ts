import { HeddleError } from '../../protocol/error.ts';
import { MAIN, type ThreadName } from '../../protocol/names.ts';
import { PACED, withPacing } from '../../protocol/pacing.ts';
import { DEFAULT_RULES, type Rules } from '../../protocol/program.ts';

export const MODES = ['serial', 'shtab', 'tm', 'tmfwd', 'turns'] as const;
export const BUILDERS = ['count', 'syncfollow', 'sharing', 'syncsharing'] as const;
export const POLICIES = ['boost-blocked', 'create-all', 'cs-whole', 'wake-amap', 'branched-wake'] as const;

export type Mode = (typeof MODES)[number];
export type Builder = (typeof BUILDERS)[number];
export type Policy = (typeof POLICIES)[number];

/** With the program's inputs and the seed, these decide a run. */
export interface ModeSettings {
  readonly mode: Mode;
  /** Operations in a full quantum. */
  readonly quantum: number;
  readonly builder: Builder;
  /** Bytes that are shared, or conflict, as one. A power of two. */
  readonly grain: number;
  /** Threads that go first, by name or by number in order of creation. The others follow in order of creation. */
  readonly order: readonly (ThreadName | number)[];
  readonly policies: readonly Policy[];
}

/** The rules of a machine that runs a mode. */
export const MODE_RULES: Rules = withPacing({ ...DEFAULT_RULES, abruptExits: false }, PACED);

/** Large enough that a live hand-off is a small part of a quantum. */
const QUANTUM = 100_000;
const LARGEST = 2 ** 30;

/** A first touch waits for the token, so the sharing table wants pages. Transactions want few false conflicts. */
const defaultGrain = (mode: Mode): number => (mode === 'shtab' ? 4096 : 64);

export interface ModeOptions {
  readonly mode?: string;
  readonly quantum?: number;
  readonly builder?: string;
  readonly grain?: number;
  readonly order?: readonly (ThreadName | number)[];
  readonly policies?: readonly string[];
}

/** Checks what was given, and fills in the rest. */
export function modeSettings(options: ModeOptions = {}): ModeSettings {
  const mode = oneOf('mode', options.mode ?? 'serial', MODES);
  const { quantum = QUANTUM, grain = defaultGrain(mode), order = [] } = options;
  if (!isCount(quantum)) throw usage(`The quantum must be a whole number from 1 to ${LARGEST}, not ${quantum}`);
  if (!isCount(grain) || (grain & (grain - 1)) !== 0) {
    throw usage(`The grain must be a power of two from 1 to ${LARGEST} bytes, not ${grain}`);
  }
  checkOrder(order);
  const chosen = (options.policies ?? POLICIES).map((policy) => oneOf('policy', policy, POLICIES));
  const policies = POLICIES.filter((policy) => chosen.includes(policy));
  return { mode, quantum, builder: oneOf('builder', options.builder ?? 'count', BUILDERS), grain, order, policies };
}

const isCount = (value: number): boolean => Number.isInteger(value) && value >= 1 && value <= LARGEST;
const usage = (message: string): HeddleError => new HeddleError('usage', message);

function oneOf<Name extends string>(what: string, given: string, names: readonly Name[]): Name {
  const name = names.find((other) => other === given);
  if (name === undefined) throw usage(`There is no ${what} "${given}". Choose from ${names.join(', ')}`);
  return name;
}

function checkOrder(order: ModeSettings['order']): void {
  const threadName = new RegExp(`^${MAIN}(\\.(0|[1-9]\\d*))*$`);
  for (const [place, entry] of order.entries()) {
    const valid = typeof entry === 'number' ? Number.isInteger(entry) && entry >= 0 : threadName.test(entry);
    if (!valid) throw usage(`The order takes thread names (main, main.0) or numbers (0 is main), not "${entry}"`);
    if (order.indexOf(entry) < place) throw usage(`The order has ${entry} twice`);
  }
}
