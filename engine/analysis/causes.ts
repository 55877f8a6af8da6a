import type { StoryColumn } from '../protocol/story.ts';
import { receivesMessage } from './communication.ts';
import type { Chronicle, Happening, Target } from './happenings.ts';
import { shortLocation } from './names.ts';

// Why a run failed is read off its difference from the passing run. Whatever is said here is true of the two runs;
// that it is the cause is a judgement, made by looking near the point at which they part.

export interface Cause {
  readonly type: 'interleaved' | 'contrast';
  /** The happenings at the heart of it, each with what to say beside it. */
  readonly keys: ReadonlyMap<Happening, string | null>;
  readonly summary: string;
  /** What the passing run has instead, as a clause. */
  readonly instead: string | undefined;
}

/** Only this many happenings on either side of the parting are looked at, so that a long run costs no more. */
const REACH = 20_000;

function near({ happenings }: Chronicle, step: number): readonly Happening[] {
  const at = happenings.findIndex((happening) => happening.step.index >= step);
  const middle = at < 0 ? happenings.length : at;
  return happenings.slice(Math.max(0, middle - REACH), middle + REACH);
}

function at(chronicle: Chronicle, happening: Happening): string {
  const location = chronicle.location(happening);
  return location === undefined ? '' : ` (${shortLocation(location)})`;
}

const tell = (chronicle: Chronicle, happening: Happening): string =>
  `${happening.column.name} ${chronicle.text(happening)}${at(chronicle, happening)}`;

const changes = ({ step, variable, writes }: Happening): boolean =>
  writes.length > 0 &&
  (variable !== undefined || step.access?.before === undefined || step.access.before !== step.access.after);

/** Cells that are both swapped and waited on or stored back are locks: contention for one explains nothing. */
function lockTargets(happenings: readonly Happening[]): Set<Target> {
  const swapped = new Set<Target>();
  const locks = new Set<Target>();
  for (const { step, variable, reads, writes } of happenings) {
    const request = variable === undefined ? step.request : undefined;
    if (request?.kind === 'compareExchange' || (request?.kind === 'update' && request.operator === 'exchange')) {
      swapped.add(reads[0]);
    } else if (request?.kind === 'wait' || request?.kind === 'store') {
      if (swapped.has(reads[0] ?? writes[0])) locks.add(reads[0] ?? writes[0]);
    }
  }
  return locks;
}

/** One column uses a thing, another changes it, and the first then writes it without having looked again. */
interface Interleaving {
  readonly first: Happening;
  readonly between: Happening;
  readonly second: Happening;
}

function interleavingsOf(happenings: readonly Happening[]): Interleaving[] {
  const locks = lockTargets(happenings);
  const targets = new Map<Target, { changed: Happening | undefined; uses: Map<StoryColumn, Happening> }>();
  const found: Interleaving[] = [];
  for (const second of happenings) {
    for (const target of second.writes.length > 0 ? second.writes : second.reads) {
      if (locks.has(target)) continue;
      const history = targets.get(target) ?? { changed: undefined, uses: new Map() };
      targets.set(target, history);
      const first: Happening | undefined = history.uses.get(second.column);
      const between = history.changed;
      // An atomic update looks for itself, so it is at fault only if it acts on an earlier look.
      const isBlind = second.reads.length === 0 || first?.writes.length === 0;
      if (first && between && between.at > first.at && second.writes.length > 0 && isBlind) {
        found.push({ first, between, second });
      }
      history.uses.set(second.column, second);
      if (changes(second)) history.changed = second;
    }
  }
  return found;
}

/** A read-then-write that another got between, where the passing run has none at those lines. */
export function interleavedCause(
  failing: Chronicle,
  passing: Chronicle | undefined,
  parting: number,
): Cause | undefined {
  const shapeOf = (chronicle: Chronicle, { first, between, second }: Interleaving): string =>
    [first, between, second].map((happening) => chronicle.place(happening)).join(' ');
  const harmless = new Set(passing && interleavingsOf(near(passing, parting)).map((each) => shapeOf(passing, each)));
  const suspects = interleavingsOf(near(failing, parting)).filter(
    (each) => each.second.step.index >= parting && !harmless.has(shapeOf(failing, each)),
  );
  const chosen = suspects.find((each) => each.first.writes.length === 0) ?? suspects[0];
  if (chosen === undefined) return undefined;

  const { first, between, second } = chosen;
  const [name, other, subject] = [first.column.name, between.column.name, failing.subject(second)];
  const request = second.variable === undefined ? second.step.request : undefined;
  const wasRead = first.writes.length === 0;
  const [note, outcome] =
    request?.kind === 'compareExchange'
      ? [
          'succeeds, as the value is back to what it read',
          `the swap by ${name} still succeeds${at(failing, second)}, because the old value has come back`,
        ]
      : request?.kind === 'update'
        ? ['acts on a check that no longer holds', `${tell(failing, second)} on the strength of the old value`]
        : [
            `overwrites what ${other} wrote`,
            `${tell(failing, second)}${wasRead ? ' without looking again' : ''}, and the change by ${other} is lost`,
          ];
  const keys = new Map([
    [first, wasRead ? `this is out of date by the time ${name} acts on it` : null],
    [between, `${name} never sees this`],
    [second, note],
  ]);
  const opening = wasRead ? `${name} acts on a stale read of ${subject}.` : `${name} wipes out a change to ${subject}.`;
  const summary = `${opening} It ${failing.text(first)}${at(failing, first)}, then ${tell(failing, between)}, and then ${outcome}.`;
  return { type: 'interleaved', keys, summary, instead: undefined };
}

interface Reading {
  readonly read: Happening;
  readonly source: Happening | undefined;
  /** The write before the source. */
  readonly overwritten: Happening | undefined;
}

/** A run's happenings by a name that holds in the other run too, and each read with the write that it saw. */
function indexOf(chronicle: Chronicle, happenings: readonly Happening[]) {
  const byName = new Map<string, Happening>();
  const names = new Map<Happening, string>();
  const readings = new Map<string, Reading>();
  const passes = new Map<string, number>();
  const writers = new Map<Target, Happening[]>();
  const posts = new Map<number, Happening>();
  for (const happening of happenings) {
    const { step, variable, column, reads, writes } = happening;
    const place = `${column.name} ${chronicle.place(happening)}`;
    passes.set(place, (passes.get(place) ?? 0) + 1);
    const name = `${place} ${passes.get(place)}`;
    byName.set(name, happening);
    names.set(happening, name);
    if (variable === undefined && step.request?.kind === 'post') posts.set(step.index, happening);
    if (variable === undefined && (receivesMessage(step) || step.request?.kind === 'receive')) {
      readings.set(name, { read: happening, source: posts.get(step.cause), overwritten: undefined });
    } else if (reads.length > 0 || (variable === undefined && step.access === undefined && step.reads.length > 0)) {
      const latest = reads.flatMap((target) => writers.get(target) ?? []).sort((a, b) => b.at - a.at);
      readings.set(name, { read: happening, source: latest[0], overwritten: latest[1] });
    }
    for (const target of writes) writers.set(target, [happening, ...(writers.get(target)?.slice(0, 1) ?? [])]);
  }
  return { byName, names, readings };
}

/** A read that sees one thing in the failing run and another in the passing one. */
export function contrastCause(
  failing: Chronicle,
  passing: Chronicle,
  parting: number,
  culprit: StoryColumn | undefined,
): Cause | undefined {
  const happenings = near(failing, parting);
  const here = indexOf(failing, happenings);
  const there = indexOf(passing, near(passing, parting));
  const locks = lockTargets(happenings);
  const contrasts = [...here.readings].flatMap(([name, reading]) => {
    const other = there.readings.get(name);
    const { read } = reading;
    if (other === undefined || read.step.index < parting || locks.has(read.reads[0])) return [];
    return failing.text(read) === passing.text(other.read) ? [] : [{ ...reading, other }];
  });
  // What the failing column itself saw matters most, unless it only checks a result that went wrong long before.
  const own = contrasts.find(({ read }) => read.column === culprit);
  const onlyChecks = own?.source !== undefined && own.source.at > contrasts[0].read.at;
  const chosen = onlyChecks ? contrasts[0] : (own ?? contrasts[0]);
  if (chosen === undefined) return undefined;

  const { read, source, overwritten, other } = chosen;
  const keys = new Map<Happening, string | null>([[read, `in the passing schedule it ${passing.text(other.read)}`]]);
  const instead = `${other.read.column.name} ${passing.text(other.read)}`;
  const missed = other.source && here.byName.get(there.names.get(other.source) as string);
  const cause = (summary: string): Cause => ({ type: 'contrast', keys, summary, instead });
  if (other.source !== undefined && (missed === undefined || missed.at > read.at)) {
    if (missed !== undefined) keys.set(missed, `too late for ${read.column.name}`);
    if (source !== undefined && source.column !== read.column) keys.set(source, null);
    return cause(`${tell(failing, read)} too early: before ${tell(passing, other.source)}.`);
  }
  if (source === undefined)
    return cause(`${tell(failing, read)}, where the passing schedule has it ${passing.text(other.read)}.`);
  if (receivesMessage(read.step) && read.variable === undefined) {
    keys.set(source, null);
    if (missed !== undefined) keys.set(missed, 'this one is overtaken');
    return cause(
      `Messages arrive in another order: ${tell(failing, read)} ahead of the one from ${missed?.column.name}.`,
    );
  }
  const replaced = missed ?? overwritten;
  if (replaced !== undefined && replaced.column !== source.column) {
    keys.set(replaced, null).set(source, `overwrites what ${replaced.column.name} wrote`);
    return cause(`${tell(failing, source)} after ${tell(failing, replaced)}, and so ${tell(failing, read)}.`);
  }
  keys.set(source, `${read.column.name} sees this`);
  return cause(
    `${tell(failing, source)}, and then ${tell(failing, read)}, which it does not see in the passing schedule.`,
  );
}
