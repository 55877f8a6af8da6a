import { isControlPort, receivesMessage } from '../../engine/analysis/communication.ts';
import { elementType } from '../../engine/analysis/values.ts';
import { type ReadWindow, windowOf } from '../../engine/analysis/windows.ts';
import { fileAction, milliseconds } from '../../engine/analysis/words.ts';
import type { Move } from '../../engine/machine/move.ts';
import type { RequestOf } from '../../engine/protocol/request.ts';
import type { Step } from '../../engine/protocol/trace.ts';
import { branchPoint } from '../../engine/schedule/perturb.ts';
import type { Choices, MoveRow, Target } from '../contract-moment.ts';
import { GLYPH } from '../contract-timeline.ts';
import { bytesLabel, labelOf, shorten } from './glyph.ts';
import { memoryAt } from './memory.ts';
import type { Run } from './run.ts';

/** A window is looked for within this many steps on either side of its read, so that it costs the same in any run. */
const REACH = 3000;
const MOST_TARGETS_A_SIDE = 16;

/** The steps around `index` as a trace of their own, after the earlier steps that they name. */
function excerpt(run: Run, index: number): { steps: Step[]; original: number[] } {
  const from = Math.max(0, index - REACH);
  const near = run.steps.slice(from, index + REACH);
  const read = run.steps[index];
  const before = new Set(near.map(({ cause }) => cause));
  if (read.access) before.add(memoryAt(run, read, from).writer);
  for (const step of before) before.add(run.steps[step]?.cause ?? -1);
  const original = [
    ...[...before].filter((step) => step >= 0 && step < from).sort((a, b) => a - b),
    ...near.map((step) => step.index),
  ];
  const positions = new Map(original.map((step, at) => [step, at]));
  const steps = original.map((step, at) => ({
    ...run.steps[step],
    index: at,
    cause: positions.get(run.steps[step].cause) ?? -1,
  }));
  return { steps, original };
}

function windowAt(run: Run, index: number): ReadWindow | undefined {
  if (run.steps.length <= 2 * REACH) return windowOf(run.steps, index, MOST_TARGETS_A_SIDE);
  const { steps, original } = excerpt(run, index);
  const window = windowOf(steps, original.indexOf(index), MOST_TARGETS_A_SIDE);
  const back = (step: number): number => original[step] ?? -1;
  const swap = ({ earlier, later }: { earlier: number; later: number }) => ({
    earlier: back(earlier),
    later: back(later),
  });
  return (
    window && {
      read: index,
      source: back(window.source),
      spans: window.spans.map(({ thread, after, until }) => ({ thread, after: back(after), until: back(until) })),
      reorderings: window.reorderings.map((found) => ({
        ...found,
        ...swap(found),
        read: index,
        source: back(found.source),
      })),
      beyond: window.beyond.map(swap),
    }
  );
}

function targetsOf(run: Run, read: Step, window: ReadWindow): Target[] {
  const targets = new Map<number, Target>();
  for (const { earlier, later, source, value } of window.reorderings) {
    if (targets.has(source) || source === window.source) continue;
    const write = run.steps[source];
    const shown = (): string => {
      if (read.access && source < 0) return shorten(memoryAt(run, read, 0).value);
      if (value === undefined) return write ? labelOf(write) || 'its change' : 'original';
      return read.access && !elementType(read) ? bytesLabel(String(value)) : shorten(String(value));
    };
    const location = (write && run.describer.location(write)) ?? null;
    // A write that is far outside the window is not where the read would go.
    const onWrite =
      source >= 0 && (later !== read.index || window.reorderings.some((other) => other.earlier === source));
    const at = onWrite ? source : earlier;
    targets.set(source, {
      write: source,
      at,
      thread: write?.thread ?? null,
      value: shown(),
      location,
      first: earlier,
      second: later,
    });
  }
  return [...targets.values()].sort((a, b) => a.at - b.at || a.write - b.write);
}

/** What a move that was not made would be, from what the run shows of it. */
function moveText(run: Run, move: Move, at: number): string {
  const { steps, describer } = run;
  const submitted = (): string => {
    let index = at - 1;
    const isIt = ({ request, thread }: Step): boolean =>
      request?.kind === 'submit' && thread === move.thread && request.id === move.subject;
    while (index >= 0 && !isIt(steps[index])) index--;
    const request = steps[index]?.request as RequestOf<'submit'> | undefined;
    return request?.call ? fileAction(request.call) : (request?.label ?? 'background work');
  };
  const made = steps.slice(at, at + REACH).find(({ actor }) => actor === move.actor);
  switch (move.kind) {
    case 'run':
      return 'goes on';
    case 'choose':
      return `choose option ${Number(move.subject) + 1}`;
    case 'effect':
      return submitted();
    case 'done':
      return `result of ${submitted()}`;
    case 'message':
      if (isControlPort(String(move.subject))) return 'a worker’s report';
      return made && receivesMessage(made) ? describer.step(made).replace(/^receives/, 'message') : 'a message';
    case 'timer':
      return made ? `${milliseconds((steps[made.cause].request as RequestOf<'setTimer'>).delay)} timer` : 'a timer';
    case 'exit':
      return `exit of ${move.subject}`;
    case 'kill':
      return `terminate ${move.thread}`;
    case 'woken':
      return 'wake-up';
    case 'timeout':
      return `time-out of ${move.thread}`;
    case 'check':
      return 'immediates';
    case 'clock':
      return 'time passes';
  }
}

/** Where a run can be made to go otherwise: at `step`, or if that is part of a move, at the next one. */
export function nextChoice(run: Run, step: number): number {
  let at = step;
  while (at < run.steps.length && !run.steps[at].chosen) at++;
  return at < run.steps.length ? at : branchPoint(run.steps, step);
}

export function movesAt(run: Run, step: number): MoveRow[] {
  const at = nextChoice(run, step);
  const others = run.travel.seek(at).moves.filter(({ actor }) => actor !== run.steps[at].actor);
  const rows = others.map((move): MoveRow => {
    const kind = move.kind === 'run' ? 'thread' : 'event';
    return { actor: move.actor, thread: move.thread ?? null, kind, text: moveText(run, move, at) };
  });
  return rows.sort((a, b) => Number(a.kind === 'event') - Number(b.kind === 'event'));
}

export function choicesAt(run: Run, index: number): Choices {
  const read = run.steps[index];
  if (read === undefined || !run.canBranch) return { window: null, targets: [], moves: [] };
  const moves = run.build.trusted ? movesAt(run, index) : [];
  const reads = read.access?.reads || receivesMessage(read) || run.columns.glyph[index] === GLYPH.fileRead;
  const window = reads ? windowAt(run, index) : undefined;
  if (window === undefined) return { window: null, targets: [], moves };
  const targets = targetsOf(run, read, window);
  const reach = [index, ...targets.flatMap(({ first, second, at }) => [first, second, at])];
  return { window: targets.length === 0 ? null : { from: Math.min(...reach), to: Math.max(...reach) }, targets, moves };
}
