import { shortLocation } from '../../../engine/analysis/names.ts';
import type { LineStop } from '../../../engine/protocol/inspection.ts';
import type { ViewArgument } from '../../contract/index.ts';
import type { Arrival } from '../../contract/moment.ts';
import { type Cursor, GLYPH } from '../../contract/timeline.ts';
import type { Run } from '../runs/run.ts';
import { type Study, studyOf } from '../runs/study.ts';
import { lanesOf } from './tasks.ts';

type Journey = ViewArgument<'travel'>;

const CHANGING = new Set([GLYPH.write, GLYPH.atomicWrite, GLYPH.update, GLYPH.resourceWrite]);

/** A line that goes straight to a shared access is shown as that step, so that it can be perturbed. */
function cursorAtStop(run: Run, study: Study, position: number): Cursor {
  const { lines } = study.detail;
  const { request, ordinal, location } = lines[position];
  const cursor = study.cursorOf({ request, line: ordinal });
  const step = run.steps[cursor.step];
  const isLast = lines[position + 1]?.request !== request;
  const site = step?.thread === study.thread && step.access ? run.describer.location(step) : undefined;
  return isLast && site?.line === location.line && site.file === location.file ? { ...cursor, line: null } : cursor;
}

function byLine(run: Run, { cursor, motion, direction }: Journey): Arrival {
  const study = studyOf(run, cursor.thread);
  const { lines, truncated } = study.detail;
  const position = study.positionOf(cursor);
  const kind = run.steps[study.stepOf(study.requestAt(cursor.step)) ?? -1]?.request?.kind;
  const ended =
    kind === undefined && run.steps[study.stepOf(study.requestAt(cursor.step) - 1) ?? -1]?.request?.kind === 'exit';
  const isBetweenTasks = cursor.line === null && (kind === 'next' || kind === 'exit' || kind === 'start' || ended);
  const here: LineStop | undefined = isBetweenTasks ? undefined : lines[position];
  const first = isBetweenTasks && direction === -1 ? position : position + direction;
  const find = (wanted: (stop: LineStop) => boolean): number => {
    let at = first;
    while (at >= 0 && at < lines.length && !wanted(lines[at])) at += direction;
    return lines[at] === undefined ? -1 : at;
  };

  let found = -1;
  if (here !== undefined && motion !== 'into') {
    const deepest = motion === 'out' ? here.depth - 1 : here.depth;
    found = find(({ task, depth }) => task === here.task && depth <= deepest);
    // Past the end of its task, a thread goes on with whatever it runs next.
    if (found < 0) found = find(({ task }) => task !== here.task);
  } else {
    found = find(() => true);
  }
  if (found >= 0) {
    const skipped = truncated && Math.abs(lines[found].ordinal - (lines[position]?.ordinal ?? 0)) > lines.length;
    return {
      cursor: cursorAtStop(run, study, found),
      reason: skipped ? 'The lines in the middle of this long run were not kept.' : null,
    };
  }
  const own = run.columns.own[run.columns.laneOf(cursor.thread) ?? 0];
  const edge = direction === 1 ? Math.max(cursor.step, own.at(-1) ?? 0) : Math.min(cursor.step, own[0] ?? 0);
  return {
    cursor: { ...cursor, step: edge, line: null },
    reason: `${cursor.thread} runs no ${direction === 1 ? 'later' : 'earlier'} line.`,
  };
}

function toSource(run: Run, cursor: Cursor): Arrival {
  const { accesses } = lanesOf(run, cursor.thread);
  const read = accesses.find((access) => access.cursor.line === cursor.line && access.source >= 0);
  return read
    ? { cursor: accesses[read.source].cursor, reason: null }
    : { cursor, reason: 'No earlier write produced a value on this line.' };
}

/** Orders cursors: before a step come other threads' lines, then its own thread's, then the step itself. */
function compare(run: Run, a: Cursor, b: Cursor): number {
  const rank = ({ step, thread, line }: Cursor): number =>
    line === null || run.steps[step]?.thread === thread
      ? run.columns.threads.length
      : (run.columns.laneOf(thread) ?? 0);
  const last = Number.MAX_SAFE_INTEGER;
  return a.step - b.step || rank(a) - rank(b) || (a.line ?? last) - (b.line ?? last);
}

function* breakpointHits(run: Run, { breakpoints }: Journey): Generator<Arrival> {
  for (const thread of breakpoints.length === 0 ? [] : run.columns.threads) {
    const study = studyOf(run, thread);
    for (const { file, line, condition } of breakpoints) {
      const reason = `Breakpoint at ${shortLocation({ file, line, column: 1 })}${condition ? `, where ${condition}` : ''}`;
      for (const [position, { location, ordinal }] of study.detail.lines.entries()) {
        if (location.line !== line || location.file !== file) continue;
        if (condition === '' || study.holds(condition, file, line).has(ordinal))
          yield { cursor: cursorAtStop(run, study, position), reason };
      }
    }
  }
}

function* watchpointHits(run: Run, { cursor, direction, watchpoints }: Journey): Generator<Arrival> {
  const { place, places, glyph, lane, threads } = run.columns;
  const watched = new Set(places.flatMap(({ name }, index) => (watchpoints.includes(name) ? index : [])));
  const first = cursor.line !== null && direction === 1 ? cursor.step : cursor.step + direction;
  for (let step = first; watched.size > 0 && step >= 0 && step < place.length; step += direction) {
    if (!watched.has(place[step]) || !CHANGING.has(glyph[step])) continue;
    yield {
      cursor: { step, thread: threads[lane[step]], line: null },
      reason: `Watchpoint: ${places[place[step]].name} is written`,
    };
    break;
  }
  for (const thread of run.build.trusted && watched.size < watchpoints.length ? threads : []) {
    for (const { write, name, cursor: at } of lanesOf(run, thread).accesses) {
      if (write && watchpoints.includes(name)) yield { cursor: at, reason: `Watchpoint: ${name} is written` };
    }
  }
}

function toNextStop(run: Run, journey: Journey): Arrival {
  const { cursor, direction } = journey;
  let nearest: Arrival | undefined;
  for (const hits of [breakpointHits, watchpointHits]) {
    for (const hit of hits(run, journey)) {
      const isAhead = direction * compare(run, hit.cursor, cursor) > 0;
      if (isAhead && (nearest === undefined || direction * compare(run, hit.cursor, nearest.cursor) < 0)) nearest = hit;
    }
  }
  const step = direction === 1 ? run.steps.length : 0;
  const wasLooking = journey.breakpoints.length + journey.watchpoints.length > 0;
  const isPartial =
    journey.breakpoints.length > 0 && run.columns.threads.some((thread) => studyOf(run, thread).detail.truncated);
  const caveat = isPartial ? ' The lines in the middle of this long run were not searched.' : '';
  const reason = wasLooking
    ? `No ${direction === 1 ? 'later' : 'earlier'} breakpoint or watchpoint was hit.${caveat}`
    : null;
  if (nearest !== undefined) return { ...nearest, reason: isPartial ? `${nearest.reason}.${caveat}` : nearest.reason };
  return { cursor: { step, thread: run.steps[step]?.thread ?? cursor.thread, line: null }, reason };
}

export function travel(run: Run, journey: Journey): Arrival {
  if (journey.motion === 'continue') return toNextStop(run, journey);
  return journey.motion === 'source' ? toSource(run, journey.cursor) : byLine(run, journey);
}
