import type { RaceAccess, RaceReport } from '../protocol/report.ts';
import type { Request } from '../protocol/request.ts';
import type { SiteId, SiteTable } from '../protocol/source.ts';
import type { Access, Step } from '../protocol/trace.ts';
import { Clocks } from './clocks.ts';
import { type Layout, layoutOf } from './layout.ts';
import type { Swap } from './windows.ts';

/** Two accesses that overlap, are not both reads or both atomic, and are not ordered by happens-before. */
export interface Race extends Swap {
  /** The same for every race between the same two sites, in either order, within one engine. */
  readonly key: number;
}

/** The accesses of one kind from one site to one place that no later such access has come to stand for. */
interface Group {
  readonly site: SiteId;
  readonly writes: boolean;
  readonly atomic: boolean;
  steps: number[];
}

const SITES = 2 ** 26;
const raceKey = (a: SiteId, b: SiteId): number => Math.min(a, b) * SITES + Math.max(a, b);

const PLAIN = 1;
const WRITTEN = 2;
const SHARED = 4;
const SUSPECT = PLAIN | WRITTEN | SHARED;

/** By place: what is done to it. Only one with all three marks can have a race. */
function marksOf({ steps, slots, first, end, size }: Layout): number[] {
  const marks: number[] = new Array(size).fill(0);
  const users: number[] = new Array(size).fill(-1);
  for (const { access, index } of steps) {
    if (access === undefined) continue;
    const mark = (access.atomic ? 0 : PLAIN) | (access.writes ? WRITTEN : 0);
    for (let place = first[index]; place < end[index]; place++) {
      marks[place] |= mark | (users[place] >= 0 && users[place] !== slots[index] ? SHARED : 0);
      users[place] = slots[index];
    }
  }
  return marks;
}

/** The first race between each two sites, leaving out the keys that are `known`. `steps` begin at the start of the run. */
export function racesOf(steps: readonly Step[], known?: { has(key: number): boolean }): Race[] {
  if (!steps.some(({ access }) => access !== undefined && !access.atomic)) return [];
  const layout = layoutOf(steps);
  const marks = marksOf(layout);
  if (!marks.includes(SUSPECT)) return [];

  const clocks = new Clocks(layout, 'sync');
  const history: (Group[] | undefined)[] = new Array(layout.size);
  const races = new Map<number, Race>();
  for (const step of steps) {
    const stamp = clocks.apply(step);
    const { access, index } = step;
    if (access === undefined) continue;
    const { site } = step.request as Request;
    const { writes, atomic } = access;
    const isUnordered = (other: number): boolean => !clocks.knows(stamp, other);
    for (let place = layout.first[index]; place < layout.end[index]; place++) {
      if (marks[place] !== SUSPECT) continue;
      const groups = history[place] ?? [];
      history[place] = groups;
      let own: Group | undefined;
      for (const group of groups) {
        if (group.site === site && group.writes === writes && group.atomic === atomic) own = group;
        if (!(group.writes || writes) || (group.atomic && atomic)) continue;
        const key = raceKey(group.site, site);
        if (races.has(key) || known?.has(key)) continue;
        const earlier = group.steps.findLast(isUnordered);
        if (earlier !== undefined) races.set(key, { earlier, later: index, key });
      }
      if (own === undefined) {
        groups.push({ site, writes, atomic, steps: [index] });
      } else {
        // Whatever races with an access that happened before this one races with this one too.
        own.steps = own.steps.filter(isUnordered);
        own.steps.push(index);
      }
    }
  }
  return [...races.values()];
}

function reportAccess(step: Step, sites: SiteTable): RaceAccess {
  const site = sites.site((step.request as Request).site);
  const { writes, atomic } = step.access as Access;
  const access = { thread: step.thread as string, write: writes, atomic, text: site?.text ?? '' };
  return site === undefined ? access : { ...access, file: site.file, line: site.line, column: site.column };
}

export function reportRace(race: Race, steps: readonly Step[], sites: SiteTable): RaceReport {
  return { first: reportAccess(steps[race.earlier], sites), second: reportAccess(steps[race.later], sites) };
}
