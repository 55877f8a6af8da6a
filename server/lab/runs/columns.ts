import { callOf } from '../../../engine/analysis/calls.ts';
import { type Pair, pairsOf } from '../../../engine/analysis/communication.ts';
import type { Describer } from '../../../engine/analysis/describe.ts';
import { stretchOf } from '../../../engine/analysis/names.ts';
import { transferOf } from '../../../engine/analysis/transfers.ts';
import { MAIN, type ThreadName } from '../../../engine/protocol/names.ts';
import type { Step, Stretch } from '../../../engine/protocol/trace.ts';
import { baseName } from '../../../engine/protocol/wording.ts';
import { traitsOf } from '../../../engine/resources/definitions.ts';
import { GLYPH, lowerBound, NO_LANE } from '../../contract/timeline.ts';
import { glyphOf } from './glyph.ts';

/** Cells beyond this many are not named one by one. */
const MOST_PLACES = 5000;

/** Something that steps touch: a stretch of shared memory, a file, or a server's address. */
export interface Place {
  readonly name: string;
  readonly stretch: Stretch | undefined;
  /** The first step that touched it. */
  readonly first: number;
}

/** A trace as flat columns, with its steps listed by thread. */
export class Columns {
  /** In order of creation. */
  readonly threads: ThreadName[] = [MAIN];
  /** By lane: the step that started the thread, or -1. */
  readonly spawns: number[] = [-1];
  /** By lane: the steps that the thread itself took, which leaves out the effects of its background calls. */
  readonly own: number[][] = [[]];
  readonly places: Place[] = [];
  readonly glyph: Uint8Array;
  readonly lane: Uint16Array;
  readonly link: Int32Array;
  readonly place: Int32Array;
  readonly pairs: { readonly from: Int32Array; readonly to: Int32Array };
  readonly #lanes = new Map<ThreadName, number>([[MAIN, 0]]);
  readonly #cells = new Map<string, Map<number, number>>();
  readonly #subjects = new Map<string, number>();

  constructor(private readonly describer: Describer) {
    const { steps } = describer;
    this.glyph = new Uint8Array(steps.length);
    this.lane = new Uint16Array(steps.length);
    this.link = new Int32Array(steps.length);
    this.place = new Int32Array(steps.length);
    for (const step of steps) {
      const { index, request, thread } = step;
      if (request?.kind === 'spawn') this.#addLane(request.thread, index);
      const lane = thread === undefined ? NO_LANE : (this.#lanes.get(thread) ?? this.#addLane(thread, index));
      if (lane !== NO_LANE && step.type !== 'effect') this.own[lane].push(index);
      this.glyph[index] = GLYPH[glyphOf(step)];
      this.lane[index] = lane;
      this.link[index] = step.type === 'effect' ? -1 : step.cause;
      this.place[index] = this.#placeOf(step);
    }
    const pairs = pairsOf(steps);
    for (const { from, to } of pairs) this.link[to] = from;
    const column = (side: (pair: Pair) => number): Int32Array => Int32Array.from(pairs.map(side));
    this.pairs = { from: column(({ from }) => from), to: column(({ to }) => to) };
  }

  laneOf(thread: ThreadName): number | undefined {
    return this.#lanes.get(thread);
  }

  /** A thread's last step before `step`, and its first from `step` on. */
  around(lane: number, step: number): { last: Step | undefined; next: Step | undefined } {
    const at = lowerBound(this.own[lane], step);
    const { steps } = this.describer;
    return { last: steps[this.own[lane][at - 1]], next: steps[this.own[lane][at]] };
  }

  #addLane(thread: ThreadName, spawn: number): number {
    this.#lanes.set(thread, this.threads.length);
    this.spawns.push(spawn);
    this.own.push([]);
    return this.threads.push(thread) - 1;
  }

  #placeOf(step: Step): number {
    const stretch = step.access ?? stretchOf(step.request);
    if (stretch !== undefined) {
      const { buffer, offset, length } = stretch;
      let cells = this.#cells.get(buffer);
      if (cells === undefined) {
        cells = new Map();
        this.#cells.set(buffer, cells);
      }
      const key = offset * 2 ** 20 + (length % 2 ** 20);
      return cells.get(key) ?? this.#add(cells, key, step, { buffer, offset, length });
    }
    const transfer = transferOf(step);
    if (transfer !== undefined)
      return this.#subjects.get(transfer.via) ?? this.#add(this.#subjects, transfer.via, step, undefined);
    const worded = callOf(step);
    const subject = worded && !worded.words.transfer ? traitsOf(step.request)?.subject : undefined;
    return subject ? (this.#subjects.get(subject) ?? this.#add(this.#subjects, subject, step, undefined)) : -1;
  }

  #add<Key>(known: Map<Key, number>, key: Key, step: Step, stretch: Stretch | undefined): number {
    if (this.places.length >= MOST_PLACES) return -1;
    const name = stretch === undefined ? this.#shortName(String(key)) : this.describer.names.of(stretch);
    known.set(key, this.places.length);
    return this.places.push({ name, stretch, first: step.index }) - 1;
  }

  /** A path goes by its last name, unless another has that already. */
  #shortName(path: string): string {
    const name = baseName(path);
    return this.places.some((place) => place.name === name) ? path : name;
  }
}
