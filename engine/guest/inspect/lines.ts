import type { Location } from '../../protocol/source.ts';
import { LINE_FIELDS } from '../../wire/study.ts';
import type { Unit } from '../loader/units.ts';
import type { TrackedAsyncTask } from './task.ts';

interface Stop {
  readonly ordinal: number;
  readonly request: number;
  readonly unit: Unit;
  readonly offset: number;
  readonly depth: number;
  readonly task: TrackedAsyncTask;
}

const FIRST_KEPT = 50_000;
const LAST_KEPT = 150_000;

/** Where an offset in a unit is shown. Code that was made at run time is shown at the call that made it. */
export function placeOf(unit: Unit, offset: number): Location {
  return unit.source.origin ?? unit.locate(offset);
}

/** The line stops of a run. Of a long one it keeps the beginning and the end, where a failure is. */
export class LineLog {
  readonly #stops: Stop[] = [];
  #count = 0;

  get truncated(): boolean {
    return this.#count > this.#stops.length;
  }

  add(stop: Stop): void {
    const count = this.#count++;
    this.#stops[count < FIRST_KEPT ? count : FIRST_KEPT + ((count - FIRST_KEPT) % LAST_KEPT)] = stop;
  }

  tasks(): TrackedAsyncTask[] {
    return this.#stops.map(({ task }) => task);
  }

  pack(idOf: (task: TrackedAsyncTask) => number): { lines: number[]; locations: Location[] } {
    const locations: Location[] = [];
    const indices = new Map<number, number>();
    const lines = new Array<number>(this.#stops.length * LINE_FIELDS);
    let at = 0;
    for (const { ordinal, request, unit, offset, depth, task } of this.#stops.sort((a, b) => a.ordinal - b.ordinal)) {
      const key = unit.compiled.id * 2 ** 30 + offset;
      const index = indices.get(key) ?? locations.push(placeOf(unit, offset)) - 1;
      indices.set(key, index);
      for (const field of [ordinal, request, index, depth, idOf(task)]) lines[at++] = field;
    }
    return { lines, locations };
  }
}
