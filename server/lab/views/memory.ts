import { layoutOf } from '../../../engine/analysis/layout.ts';
import { elementType, sharedBytes, valueFrom, writtenBytes } from '../../../engine/analysis/values.ts';
import type { BufferId } from '../../../engine/protocol/names.ts';
import type { RequestOf } from '../../../engine/protocol/request.ts';
import type { Step } from '../../../engine/protocol/trace.ts';
import { bytesLabel } from '../../../engine/protocol/wording.ts';
import type { CellRow } from '../../contract/moment.ts';
import { GLYPH, lowerBound } from '../../contract/timeline.ts';
import { labelOf } from '../runs/glyph.ts';
import { derived, type Run } from '../runs/run.ts';

const MOST_CELLS = 256;
const LONGEST_VALUE = 60;

const historyOf = derived(({ steps, columns }) => {
  const layout = layoutOf(steps);
  /** By the layout's place: the steps that wrote it. */
  const writes: (number[] | undefined)[] = new Array(layout.size);
  /** By the columns' place: the steps that changed that file, and the first access to that memory. */
  const fileChanges = new Map<number, number[]>();
  const samples = new Map<number, Step>();
  const shares = new Map<BufferId, Step>();
  for (const step of steps) {
    const { index, access, request } = step;
    const place = columns.place[index];
    if (request?.kind === 'share') shares.set(request.buffer, step);
    if (access !== undefined && !samples.has(place)) samples.set(place, step);
    if (columns.glyph[index] === GLYPH.resourceWrite && step.writes.length > 0) {
      if (!fileChanges.has(place)) fileChanges.set(place, []);
      fileChanges.get(place)?.push(index);
    }
    for (let piece = layout.first[index]; access?.writes && piece < layout.end[index]; piece++) {
      writes[piece] ??= [];
      writes[piece]?.push(index);
    }
  }
  const order = (place: number): [number, number] => {
    const { stretch, first } = columns.places[place];
    return stretch ? [shares.get(stretch.buffer)?.index ?? 0, stretch.offset] : [steps.length, first];
  };
  const shown = [...samples.keys(), ...fileChanges.keys()].filter((place) => place >= 0);
  shown.sort((a, b) => order(a)[0] - order(b)[0] || order(a)[1] - order(b)[1]);
  return { layout, writes, fileChanges, samples, shares, shown };
});

const lastBefore = (steps: readonly number[] | undefined, step: number): number =>
  steps?.[lowerBound(steps, step) - 1] ?? -1;

/** What the memory that `sample` accesses holds just before step `at`, and the last write to any of it (or -1). */
export function memoryAt(run: Run, sample: Step, at: number): { value: string; writer: number } {
  const { layout, writes, shares } = historyOf(run);
  const share = shares.get(sample.access?.buffer ?? '')?.request as RequestOf<'share'> | undefined;
  let bytes = '';
  let writer = -1;
  for (let piece = layout.first[sample.index]; piece < layout.end[sample.index]; piece++) {
    const write = lastBefore(writes[piece], at);
    const [start, end] = [layout.offsets[piece], layout.offsets[piece + 1]];
    bytes += write < 0 ? sharedBytes(share, start, end) : writtenBytes(run.steps[write], start, end);
    writer = Math.max(writer, write);
  }
  return { value: elementType(sample) ? String(valueFrom(sample, bytes)) : bytesLabel(bytes, LONGEST_VALUE), writer };
}

/** The shared memory that the run uses, and the files that it changes, just before step `at`. */
export function cellsAt(run: Run, at: number): { cells: CellRow[]; moreCells: number } {
  const { fileChanges, samples, shares, shown } = historyOf(run);
  const { steps, columns } = run;
  const touched = columns.place[at];
  const existing = shown.filter((place) => {
    const { stretch, first } = columns.places[place];
    return stretch ? (shares.get(stretch.buffer)?.index ?? -1) < at : first <= at;
  });
  // With too many to list, those around the one being touched are the ones of interest.
  const start = Math.max(0, Math.min(existing.indexOf(touched) - MOST_CELLS / 2, existing.length - MOST_CELLS));
  const cells = existing.slice(start, start + MOST_CELLS).map((place): CellRow => {
    const sample = samples.get(place);
    const change = lastBefore(fileChanges.get(place), at);
    const { value, writer } = sample
      ? memoryAt(run, sample, at)
      : { value: change < 0 ? '' : labelOf(steps[change], LONGEST_VALUE), writer: change };
    const writes = place === touched && (steps[at].access?.writes || columns.glyph[at] === GLYPH.resourceWrite);
    return {
      place,
      name: columns.places[place].name,
      file: sample === undefined,
      value,
      touch: place !== touched ? null : writes ? 'write' : 'read',
      next: writes ? labelOf(steps[at], LONGEST_VALUE) : null,
      writer: writer < 0 ? null : { step: writer, thread: steps[writer].thread as string },
    };
  });
  return { cells, moreCells: existing.length - cells.length };
}
