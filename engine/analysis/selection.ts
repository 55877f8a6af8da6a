import type { StoryColumn } from '../protocol/story.ts';
import type { Step } from '../protocol/trace.ts';
import { callOf, taskAt } from './calls.ts';
import type { Chronicle, Happening, Target } from './happenings.ts';

export interface Selected {
  readonly happening: Happening;
  /** How many steps of the columns shown were left out before it. */
  readonly skipped: number;
}

/** What a story must show. */
export interface Outline {
  readonly keys: ReadonlySet<Happening>;
  /** The steps at which the turn passed in an unusual way, the deciding one first. */
  readonly switches: readonly number[];
  /** Where the thread that was preempted at the deciding switch goes on. */
  readonly resumed: Happening | undefined;
  readonly endColumns: readonly StoryColumn[];
  /** Nothing after this step is shown, unless it is a key. */
  readonly lastStep: number;
}

const MOST_SHOWN = 10;
const MOST_SWITCHES = 4;
/** A loop's steps are shown at most this often, apart from those that are needed. */
const MOST_REPEATS = 2;
/** How far from what is needed context is looked for. */
const REACH = 40;
const NEEDED = 100;

const targetsOf = ({ reads, writes }: Happening): Target[] => [...reads, ...writes];

function isCheck(step: Step): boolean {
  const worded = callOf(step);
  return worded?.words.isCheck?.(worded.call) ?? false;
}

/** The last thing that the thread which lost its turn at `index` had done. */
export function lastBefore(chronicle: Chronicle, index: number): Happening | undefined {
  const victim = chronicle.describer.steps[index - 1]?.thread;
  const own = chronicle.happenings.filter(
    ({ step, variable }) => step.index < index && step.thread === victim && !variable,
  );
  return own.at(-1);
}

export function firstAfter(chronicle: Chronicle, index: number): Happening | undefined {
  const victim = chronicle.describer.steps[index - 1]?.thread;
  return chronicle.happenings.find(({ step, variable }) => step.index > index && step.thread === victim && !variable);
}

/** The keys, what stands on both sides of each switch, and what the failing column looked at last. */
function neededOf(chronicle: Chronicle, happenings: readonly Happening[], outline: Outline): Set<Happening> {
  const { keys, switches, endColumns, lastStep } = outline;
  const needed = new Set(keys);
  const add = (happening: Happening | undefined): unknown => happening && needed.add(happening);
  const { steps } = chronicle.describer;
  for (const index of switches.slice(0, MOST_SWITCHES)) {
    const before = lastBefore(chronicle, index);
    // Only a thread that was stopped in the middle of its work has a last step worth showing.
    if (steps[index].type !== 'clock' && steps[index].thread !== before?.step.thread && before?.step.type !== 'sleep')
      add(before);
  }
  const columns = new Set([...[...needed].map(({ column }) => column), ...endColumns]);
  const [deciding] = switches;
  const isTelling = (each: Happening): boolean =>
    each.step.index === deciding || each.step.event?.type === 'timer' || !chronicle.isRoutine(each);
  const following = happenings.filter(
    (each) => each.step.index >= deciding && each.variable === undefined && isTelling(each),
  );
  add(following.find((each) => keys.size === 0 || columns.has(each.column)));
  // A step that was held back matters if it comes before the heart of the bug is over, and so does whoever it wakes.
  const { resumed } = outline;
  if (resumed !== undefined && [...keys].some((key) => key.at > resumed.at)) {
    add(resumed);
    add(following.find(({ step }) => step.type === 'wake' && step.cause === resumed.step.index));
  }

  // A failure in a timer's callback raises the question of who set that timer.
  const task = taskAt(steps, lastStep);
  const isUntold = [...keys].every(({ step, variable }) => step.index < (task?.index ?? 0) && variable === undefined);
  if (task?.event?.type === 'timer' && isUntold) {
    for (const index of [task.cause, task.index]) add(chronicle.happeningAt(index));
  }

  const focus = new Set([...keys].flatMap(targetsOf));
  for (const column of endColumns) {
    if ([...keys].some((key) => key.column === column && key.reads.length > 0)) continue;
    const own = happenings.filter((each) => each.column === column).slice(-REACH);
    add(
      own.findLast(
        (each) =>
          each.writes.length === 0 &&
          (each.variable !== undefined || !isCheck(each.step)) &&
          each.reads.some((target) => focus.has(target)),
      ) ?? (needed.size === 0 ? own.at(-1) : undefined),
    );
  }
  return needed;
}

/** The few happenings that a reader needs, and as much of what lies around them as there is room for. */
export function selectHappenings(chronicle: Chronicle, outline: Outline): Selected[] {
  const { keys, lastStep, endColumns } = outline;
  const happenings = chronicle.happenings.filter((each) => each.step.index <= lastStep || keys.has(each));
  const needed = neededOf(chronicle, happenings, outline);
  const columns = new Set([...[...needed].map(({ column }) => column), ...endColumns]);
  const involved = happenings.filter((each) => columns.has(each.column));
  const focus = new Set([...keys].flatMap(targetsOf));
  const anchors = involved.flatMap((each, position) => (needed.has(each) ? [position] : []));
  const lastKey = keys.size === 0 ? involved.length : involved.findLastIndex((each) => keys.has(each));

  const scores = new Map<Happening, number>([...needed].map((each) => [each, NEEDED]));
  for (const anchor of anchors) {
    for (let position = Math.max(0, anchor - REACH); position < Math.min(involved.length, anchor + REACH); position++) {
      const each = involved[position];
      const inFocus = targetsOf(each).some((target) => focus.has(target));
      if (!inFocus && keys.size > 0 && (each.variable !== undefined || chronicle.isRoutine(each))) continue;
      const isInside = position > anchors[0] && position < lastKey;
      const isAfter = position > lastKey;
      const reach = isInside ? (inFocus ? REACH : 6) : isAfter ? 0 : 3;
      const distance = Math.abs(position - anchor);
      const score = 20 + 10 * Number(isInside) + 20 * Number(inFocus) - distance / 2;
      if (distance < reach && score > (scores.get(each) ?? 0)) scores.set(each, score);
    }
  }

  const repeats = new Map<string, number>();
  const chosen = new Set<Happening>();
  for (const [happening, score] of [...scores].sort((a, b) => b[1] - a[1])) {
    const place = `${happening.column.name} ${chronicle.place(happening)}`;
    const count = repeats.get(place) ?? 0;
    if (score < NEEDED && (count >= MOST_REPEATS || chosen.size >= MOST_SHOWN)) continue;
    repeats.set(place, count + 1);
    chosen.add(happening);
  }

  const selected: Selected[] = [];
  let skipped = 0;
  for (const happening of involved) {
    if (chosen.has(happening)) {
      selected.push({ happening, skipped });
      skipped = 0;
    } else if (happening.variable === undefined && !chronicle.isRoutine(happening)) {
      skipped++;
    }
  }
  return selected;
}
