import type { Location } from '../protocol/source.ts';
import type { StoryColumn } from '../protocol/story.ts';
import { traitsOf } from '../resources/definitions.ts';
import { callOf, errorOf, isCallStep } from './calls.ts';
import { type Cause, near, tell } from './causes.ts';
import { receivesMessage } from './communication.ts';
import type { Chronicle, Happening, Target } from './happenings.ts';
import { inDependency } from './names.ts';
import { receivesData } from './transfers.ts';

const MOST_COMPARED = 20;

interface Reading {
  readonly read: Happening;
  readonly source: Happening | undefined;
  /** The write before the source. */
  readonly overwritten: Happening | undefined;
}

/** A run's happenings by names that hold in the other run too, and each read with the write that it saw. */
class Index {
  readonly #byName = new Map<string, Happening>();
  readonly names = new Map<Happening, string>();
  readonly readings = new Map<string, Reading>();

  constructor(chronicle: Chronicle, parting: number) {
    const passes = new Map<string, number>();
    const writers = new Map<Target, Happening[]>();
    const posts = new Map<number, Happening>();
    for (const happening of near(chronicle, parting)) {
      const { step, variable, column, reads, writes } = happening;
      const place = `${column.name} ${chronicle.place(happening)}`;
      passes.set(place, (passes.get(place) ?? 0) + 1);
      const name = `${place} ${passes.get(place)}`;
      this.#byName.set(name, happening);
      this.names.set(happening, name);
      if (variable === undefined && step.request?.kind === 'post') posts.set(step.index, happening);
      if (variable === undefined && (receivesMessage(step) || step.request?.kind === 'receive')) {
        this.readings.set(name, { read: happening, source: posts.get(step.cause), overwritten: undefined });
      } else if (
        reads.length > 0 ||
        (variable === undefined && isCallStep(step) && chronicle.describer.traffic.hasResult(step))
      ) {
        const latest = reads.flatMap((target) => writers.get(target) ?? []).sort((a, b) => b.at - a.at);
        this.readings.set(name, { read: happening, source: latest[0], overwritten: latest[1] });
      }
      for (const target of writes) writers.set(target, [happening, ...(writers.get(target)?.slice(0, 1) ?? [])]);
    }
  }

  /** The happening with a name from the other run. Deleting an entry that is not there only reads. */
  counterpart(name: string): Happening | undefined {
    return this.#byName.get(name) ?? this.#byName.get(name.replace(/ true (\d+)$/, ' false $1'));
  }
}

interface Contrast extends Reading {
  /** The same read in the passing run, and where its source is in the failing run, if it is there at all. */
  readonly other: Reading;
  readonly missed: Happening | undefined;
}

/** Where the failure shows. */
export interface Culprit {
  readonly column: StoryColumn;
  readonly location: Location | null;
}

function pick(failing: Chronicle, contrasts: readonly Contrast[], culprit: Culprit | undefined): Contrast | undefined {
  // Between variables much differs that does no harm, so what a resource or a message gave counts for more.
  const outside = contrasts.filter(({ read }) => read.variable === undefined);
  // A framework and a driver keep much of their own that differs whenever requests come in another order.
  const isServed = failing.describer.steps.some(receivesData);
  const written = contrasts.filter(({ read }) => isServed && read.variable && !inDependency(read.variable.location));
  const ranked = outside.some(({ read }) => read.step.event === undefined)
    ? outside
    : written.length > 0
      ? written
      : contrasts;
  const own = ranked.filter(({ read, source, other }) => {
    const isOwnDoing = source?.column === read.column && other.source?.column.name === read.column.name;
    return read.column === culprit?.column && !isOwnDoing;
  });
  const last = own.at(-1);
  if (last === undefined) return ranked[0];
  // A column that only checks a result comes long after what went wrong.
  const onlyChecks =
    ranked[0].read.column !== last.read.column && own[0].source && own[0].source.at > ranked[0].read.at;
  return onlyChecks ? ranked[0] : own.find(({ read }) => failing.place(read) === failing.place(last.read));
}

/** The receipt of a message that the same sender had posted earlier. */
function overtakenBy(here: Index, { read, source }: Reading): Reading | undefined {
  if (source === undefined || read.variable !== undefined || !receivesMessage(read.step)) return undefined;
  return [...here.readings.values()].find(
    (each) =>
      each.read.at > read.at &&
      each.read.column === read.column &&
      each.source?.column === source.column &&
      each.source.at < source.at &&
      receivesMessage(each.read.step),
  );
}

/** Another thread's update is half made: the reader has seen its last write, and not its next. */
function firstHalf(failing: Chronicle, here: Index, { read, other, missed }: Contrast): Reading | undefined {
  const writer = other.source?.column.name;
  const own = [...here.readings.values()].filter((each) => each.read.column === read.column && each.read.at < read.at);
  const latest = [...here.names.keys()].findLast(
    (each) => each.column.name === writer && each.at < read.at && each.writes.length > 0 && !failing.isLocking(each),
  );
  const isOtherThing = latest !== undefined && !latest.writes.includes(read.reads[0]) && latest !== missed;
  return isOtherThing && latest.variable === undefined && read.step.access !== undefined
    ? own.findLast(({ source }) => source?.column === latest.column && failing.place(source) === failing.place(latest))
    : undefined;
}

function describe(failing: Chronicle, passing: Chronicle, here: Index, contrast: Contrast): Cause {
  const { read, source, overwritten, other, missed } = contrast;
  const reader = read.column.name;
  const keys = new Map<Happening, string | null>([[read, `in the passing schedule it ${passing.text(other.read)}`]]);
  const instead = `${other.read.column.name} ${passing.text(other.read)}`;
  const cause = (summary: string): Cause => ({ keys, summary, instead });

  if (source !== undefined && read.variable === undefined && receivesMessage(read.step)) {
    const overtaken = overtakenBy(here, contrast);
    if (overtaken?.source !== undefined) {
      keys
        .set(overtaken.source, 'this one is sent first')
        .set(source, null)
        .set(overtaken.read, 'but it is handled second');
      return cause(
        `One message overtakes another, as they go by different ports: ${tell(failing, read)} before it ${failing.text(overtaken.read)}.`,
      );
    }
    keys.set(source, null);
    if (missed !== undefined) keys.set(missed, 'this one is overtaken');
    return cause(
      `Messages arrive in another order: ${tell(failing, read)}, where in the passing schedule it ${passing.text(other.read)}.`,
    );
  }
  const reading = callOf(read.step);
  if (source !== undefined && failing.isEmptying(source) && !reading?.words.isCheck?.(reading.call)) {
    keys.set(source, 'the new contents are not there yet');
    return cause(
      `${reader} sees a ${callOf(source.step)?.words.noun} that is half written: it ${failing.text(read)} just after ${tell(failing, source)}.`,
    );
  }
  const isAhead = other.source !== undefined && (missed === undefined || missed.at > read.at);
  if (other.source !== undefined && isAhead) {
    if (missed !== undefined) keys.set(missed, `too late for ${reader}`);
    const half = firstHalf(failing, here, contrast);
    if (half?.source !== undefined) {
      keys.set(half.source, 'the first half of an update').set(half.read, null);
      const moment = `after ${tell(failing, half.source)}, but before it ${passing.text(other.source)}`;
      return cause(`${reader} sees an update that is half made: it ${failing.text(read)} ${moment}.`);
    }
    const isBetween =
      source !== undefined && source.column !== read.column && failing.subject(source) === failing.subject(read);
    if (isBetween) keys.set(source, `${reader} sees this`);
    const after =
      isBetween && source.column.name === other.source.column.name ? `after ${tell(failing, source)}, and ` : '';
    return cause(`${tell(failing, read)} at the wrong moment: ${after}before ${tell(passing, other.source)}.`);
  }
  if (source === undefined)
    return cause(`${tell(failing, read)}, but in the passing schedule it ${passing.text(other.read)}.`);
  if (missed?.variable?.write === false) {
    keys.set(missed, 'too early: there is nothing to remove yet').set(source, 'so this stays');
    return cause(
      `${missed.column.name} tries to remove ${failing.subject(read)} before ${tell(failing, source)}, and so ${tell(failing, read)}.`,
    );
  }
  const replaced = missed ?? overwritten;
  // Two statements on one table may well change different rows.
  const mayReplace =
    source.statement === undefined ||
    (source.reads.length === 0 && source.statement.rows === replaced?.statement?.rows);
  if (mayReplace && replaced !== undefined && replaced.column !== source.column && replaced !== source) {
    keys.set(replaced, null).set(source, `overwrites what ${replaced.column.name} wrote`);
    return cause(`${tell(failing, source)} after ${tell(failing, replaced)}, and so ${tell(failing, read)}.`);
  }
  keys.set(source, `${reader} sees this`);
  return cause(
    `${tell(failing, source)}, and then ${tell(failing, read)}, which it does not see in the passing schedule.`,
  );
}

/** The passing run has a write that the failing line reads, and the failing run never gets to that write. */
function missingWrite(passing: Chronicle, here: Index, there: Index, { location }: Culprit): Cause | undefined {
  for (const { read, source } of there.readings.values()) {
    const place = passing.location(read);
    if (source === undefined || place?.file !== location?.file || place?.line !== location?.line) continue;
    if (source.column === read.column || here.counterpart(there.names.get(source) as string) !== undefined) continue;
    const summary = `${read.column.name} uses ${passing.subject(read)} too early: before ${tell(passing, source)}.`;
    return {
      keys: new Map(),
      summary,
      instead: `${source.column.name} ${passing.text(source)} in time`,
    };
  }
  return undefined;
}

/** Two calls that do the same to things of different names, such as temporary files. */
function isRenamed(failing: Chronicle, read: Happening, passing: Chronicle, other: Happening): boolean {
  const isAct = ({ step, variable, statement }: Happening): boolean => {
    const worded = variable === undefined && statement === undefined ? callOf(step) : undefined;
    if (worded === undefined) return false;
    return !traitsOf(step.request)?.observesOnly || worded.words.isPlumbing?.(worded.call) === true;
  };
  const endsAlike = isAct(read) && isAct(other) && errorOf(read.step) === errorOf(other.step);
  return endsAlike && failing.subject(read) !== passing.subject(other);
}

/** A read that sees one thing in the failing run and another in the passing one. */
export function contrastCause(
  failing: Chronicle,
  passing: Chronicle,
  parting: number,
  culprit: Culprit | undefined,
): Cause | undefined {
  const here = new Index(failing, parting);
  const there = new Index(passing, parting);
  const contrasts = [...here.readings].flatMap(([name, reading]): Contrast[] => {
    const other = there.readings.get(name);
    const { read } = reading;
    if (other === undefined || read.step.index < parting || failing.isLocking(read)) return [];
    if (failing.seen(read) === passing.seen(other.read) || isRenamed(failing, read, passing, other.read)) return [];
    return [{ ...reading, other, missed: other.source && here.counterpart(there.names.get(other.source) as string) }];
  });
  // Best of all is a read that misses the very step that was held back.
  const isHeldBack = ({ other: { source } }: Contrast): boolean =>
    source?.step.index === parting && source.step.access !== undefined;
  const chosen =
    contrasts.find((each) => isHeldBack(each) && each.read.column === culprit?.column) ??
    contrasts.slice(0, MOST_COMPARED).find((each) => overtakenBy(here, each)) ??
    pick(failing, contrasts, culprit);
  return chosen ? describe(failing, passing, here, chosen) : culprit && missingWrite(passing, here, there, culprit);
}
