import type { ThreadName } from '../../engine/protocol/names.ts';
import {
  GLYPH,
  lowerBound,
  NO_LANE,
  type Spans,
  type TaskAccessRow,
  type Timeline,
} from '../../server/contract/timeline.ts';

export const TONES = 8;
const STUCK_ROOM = 0.35;

const WRITING = new Set([GLYPH.write, GLYPH.atomicWrite, GLYPH.update, GLYPH.resourceWrite, GLYPH.post]);

/** One lane's steps, indexed so that any stretch of them is summed up by two searches. */
export interface LaneSteps {
  readonly steps: Int32Array;
  /** How many of the first n steps write. */
  readonly writes: Int32Array;
}

export interface LaneSpans {
  readonly from: Int32Array;
  readonly to: Int32Array;
  readonly name: Int32Array;
}

export type SpanKind = 'blocked' | 'idle' | 'regions' | 'parallel' | 'serial';

/** For each lane, the positions in `lane` that name it and pass `keep`. */
function byLane(lane: Uint16Array, count: number, keep: (index: number) => boolean = () => true): Int32Array[] {
  const sizes = new Int32Array(count);
  for (let index = 0; index < lane.length; index++) if (lane[index] !== NO_LANE && keep(index)) sizes[lane[index]]++;
  const lists = Array.from(sizes, (size) => new Int32Array(size));
  sizes.fill(0);
  for (let index = 0; index < lane.length; index++) {
    if (lane[index] !== NO_LANE && keep(index)) lists[lane[index]][sizes[lane[index]]++] = index;
  }
  return lists;
}

/** A run's timeline, with the indexes that drawing and stepping need. */
export class Trace {
  readonly length: number;
  readonly lanes: readonly LaneSteps[];
  readonly spans: Readonly<Record<SpanKind, readonly LaneSpans[]>>;
  /** The steps at which time moved. */
  readonly clockSteps: Int32Array;
  readonly #laneOf: ReadonlyMap<ThreadName, number>;
  #filtered: { place: number; lanes: readonly LaneSteps[] } | undefined;

  constructor(readonly timeline: Timeline) {
    const { length, threads, lane } = timeline;
    this.length = length;
    this.#laneOf = new Map(threads.map((name, index) => [name, index]));
    this.lanes = byLane(lane, threads.length).map((steps) => this.#index(steps));
    const split = ({ lane, from, to, name }: Spans): LaneSpans[] =>
      byLane(lane, threads.length).map((own) => ({
        from: own.map((span) => from[span]),
        to: own.map((span) => to[span]),
        name: own.map((span) => name[span]),
      }));
    this.spans = {
      blocked: split(timeline.blocked),
      idle: split(timeline.idle),
      regions: split(timeline.regions),
      parallel: split(timeline.parallel),
      serial: split(timeline.serial),
    };
    const clockSteps: number[] = [];
    for (let step = lane.indexOf(NO_LANE); step >= 0; step = lane.indexOf(NO_LANE, step + 1)) clockSteps.push(step);
    this.clockSteps = Int32Array.from(clockSteps);
  }

  /** The positions that the timeline spans: the steps, the end, and room to say what stuck threads wait for. */
  get extent(): number {
    const stuck = this.timeline.faults.some(({ step }) => step === this.length);
    return this.length + 1 + (stuck ? Math.ceil(this.length * STUCK_ROOM) : 0);
  }

  get hasQuanta(): boolean {
    return this.timeline.serial.lane.length + this.timeline.parallel.lane.length > 0;
  }

  laneOf(thread: ThreadName): number | undefined {
    return this.#laneOf.get(thread);
  }

  /** Where there is only one thread, its tasks have the colours. */
  toneOf(thread: ThreadName, task = 0): number {
    return laneTone(this.lanes.length === 1 ? task : (this.laneOf(thread) ?? 0));
  }

  threadAt(step: number): ThreadName | undefined {
    return this.timeline.threads[this.timeline.lane[step]];
  }

  /** The lanes with only the steps that touch one place. */
  lanesAt(place: number): readonly LaneSteps[] {
    if (this.#filtered?.place !== place) {
      const { lane, threads, place: places } = this.timeline;
      const lists = byLane(lane, threads.length, (step) => places[step] === place);
      this.#filtered = { place, lanes: lists.map((steps) => this.#index(steps)) };
    }
    return this.#filtered.lanes;
  }

  /** The thread's nearest step after or before `step`. */
  stepOfThread(thread: ThreadName, step: number, direction: 1 | -1): number | undefined {
    const { steps } = this.lanes[this.laneOf(thread) ?? 0];
    return direction === 1 ? steps[lowerBound(steps, step + 1)] : steps[lowerBound(steps, step) - 1];
  }

  /** The nearest step, after or before `step`, at which another thread takes over; or the run's start or end. */
  switchFrom(step: number, direction: 1 | -1): number {
    const { lane } = this.timeline;
    let at = step + direction;
    while (at > 0 && at < this.length && lane[at] === lane[at - 1]) at += direction;
    return at;
  }

  #index(steps: Int32Array): LaneSteps {
    const writes = new Int32Array(steps.length + 1);
    const { glyph } = this.timeline;
    for (let at = 0; at < steps.length; at++) writes[at + 1] = writes[at] + Number(WRITING.has(glyph[steps[at]]));
    return { steps, writes };
  }
}

/** The first tone is the main thread's alone. */
export const laneTone = (lane: number): number => (lane === 0 ? 0 : 1 + ((lane - 1) % (TONES - 1)));

export const describeAccess = ({ write, value, name }: TaskAccessRow): string =>
  write ? `writes ${value} to ${name}` : `reads ${value} from ${name}`;
