import type { StoryColumn } from '../protocol/story.ts';
import type { Chronicle, Happening, Target } from './happenings.ts';

export interface Selected {
  readonly happening: Happening;
  /** How many happenings of the columns shown were left out before it. */
  readonly skipped: number;
}

const MOST_SHOWN = 12;
const MOST_SWITCHES = 4;
/** A loop's steps are shown at most this often, apart from those at the heart of the bug. */
const MOST_REPEATS = 2;
/** How far from the heart of the bug context is looked for. */
const REACH = 40;

/** The few happenings that a reader needs: `keys`, what stands around each switch, and what leads up to the end. */
export function selectHappenings(
  chronicle: Chronicle,
  keys: ReadonlyMap<Happening, unknown>,
  switches: readonly number[],
  ends: readonly { readonly column: StoryColumn }[],
  lastStep: number,
): Selected[] {
  const happenings = chronicle.happenings.filter((each) => each.step.index <= lastStep || keys.has(each));
  const scores = new Map<Happening, number>();
  const raise = (happening: Happening | undefined, score: number): void => {
    if (happening !== undefined && score > (scores.get(happening) ?? 0)) scores.set(happening, score);
  };
  for (const key of keys.keys()) raise(key, 100);

  const { steps } = chronicle.describer;
  const columns = new Set([...keys.keys(), ...ends].map(({ column }) => column));
  for (const index of [...new Set(switches)].slice(0, MOST_SWITCHES)) {
    const isInvolved = (each: Happening): boolean => keys.size === 0 || columns.has(each.column);
    const victim = steps[index - 1]?.thread;
    raise(
      happenings.findLast((each) => each.step.index < index && each.step.thread === victim && isInvolved(each)),
      80,
    );
    raise(
      happenings.find((each) => each.step.index >= index && isInvolved(each)),
      80,
    );
  }
  const anchors = [...scores.keys()].map((happening) => happening.at);
  for (const { column } of scores.keys()) columns.add(column);

  // What a failing assertion looked at is the last thing that its column read.
  const focus = new Set<Target>([...keys.keys()].flatMap(({ reads, writes }) => [...reads, ...writes]));
  for (const { column } of ends) {
    const own = happenings.filter((each) => each.column === column).slice(-REACH);
    const last = own.findLast((each) => each.reads.some((target) => focus.has(target)));
    raise(last, 60);
    if (anchors.length === 0) anchors.push(...own.slice(-1).map((each) => each.at));
  }

  const [first, last] = [Math.min(...anchors), Math.max(...anchors)];
  const involved = happenings.filter((each) => columns.has(each.column));
  const positions = involved.flatMap((each, position) => (anchors.includes(each.at) ? [position] : []));
  for (const anchor of positions) {
    for (let position = Math.max(0, anchor - REACH); position < Math.min(involved.length, anchor + REACH); position++) {
      const each = involved[position];
      const distance = Math.abs(position - anchor);
      const isInside = each.at > first && each.at < last;
      const inFocus = [...each.reads, ...each.writes].some((target) => focus.has(target));
      const reach = keys.size === 0 ? 8 : isInside ? (inFocus ? REACH : 6) : inFocus ? 3 : 2;
      if (distance < reach && (each.variable === undefined || inFocus))
        raise(each, 20 + 10 * Number(isInside) + 20 * Number(inFocus) - distance / 2);
    }
  }

  const repeats = new Map<string, number>();
  const chosen = new Set<Happening>();
  for (const [happening, score] of [...scores].sort((a, b) => b[1] - a[1])) {
    const place = `${happening.column.name} ${chronicle.place(happening)}`;
    const count = repeats.get(place) ?? 0;
    if (score < 60 && (count >= MOST_REPEATS || chosen.size >= MOST_SHOWN)) continue;
    repeats.set(place, count + 1);
    chosen.add(happening);
  }

  const selected: Selected[] = [];
  let skipped = 0;
  for (const happening of involved) {
    if (chosen.has(happening)) {
      selected.push({ happening, skipped });
      skipped = 0;
    } else if (happening.variable === undefined) {
      skipped++;
    }
  }
  return selected;
}
