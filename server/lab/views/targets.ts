import { callOf, isCallStep, resultOf } from '../../../engine/analysis/calls.ts';
import { isReceipt, receivesMessage } from '../../../engine/analysis/communication.ts';
import { shortLocation } from '../../../engine/analysis/names.ts';
import { receivesData } from '../../../engine/analysis/transfers.ts';
import { elementType } from '../../../engine/analysis/values.ts';
import { type ReadWindow, type Reordering, type Swap, windowOf } from '../../../engine/analysis/windows.ts';
import type { RequestOf } from '../../../engine/protocol/request.ts';
import type { Step } from '../../../engine/protocol/trace.ts';
import { bytesLabel } from '../../../engine/protocol/wording.ts';
import type { Target } from '../../contract/moment.ts';
import { GLYPH } from '../../contract/timeline.ts';
import { labelOf } from '../runs/glyph.ts';
import type { Run } from '../runs/run.ts';
import { memoryAt } from './memory.ts';

// The other values that a read could have seen.

/** A window is looked for within this many steps on either side of its read, so that it costs the same in any run. */
const REACH = 3000;
const MOST_A_SIDE = 16;
const LONGEST_VALUE = 60;
/** How many steps may be spent on trying reorderings out. The rest are offered on the analysis alone. */
const TRIAL_STEPS = 4000;

/** The steps around `index` as a trace of their own, after the earlier steps that they name. */
function excerpt(run: Run, index: number): { steps: Step[]; original: number[] } {
  const from = Math.max(0, index - REACH);
  const near = run.steps.slice(from, index + REACH);
  const read = run.steps[index];
  const named = new Set(near.map(({ cause }) => cause));
  if (read.access) named.add(memoryAt(run, read, from).writer);
  for (const step of named) if (run.steps[step]?.type === 'effect') named.add(run.steps[step].cause);
  const before = [...named].filter((step) => step >= 0 && step < from).sort((a, b) => a - b);
  const original = [...before, ...near.map((step) => step.index)];
  const positions = new Map(original.map((step, at) => [step, at]));
  const steps = original.map((step, at) => ({
    ...run.steps[step],
    index: at,
    cause: positions.get(run.steps[step].cause) ?? -1,
  }));
  return { steps, original };
}

function windowAt(run: Run, index: number): Pick<ReadWindow, 'source' | 'reorderings' | 'beyond'> | undefined {
  if (run.steps.length <= 2 * REACH) return windowOf(run.steps, index, MOST_A_SIDE);
  const { steps, original } = excerpt(run, index);
  const window = windowOf(steps, original.indexOf(index), MOST_A_SIDE);
  const back = (step: number): number => original[step] ?? -1;
  const swap = ({ earlier, later }: Swap): Swap => ({ earlier: back(earlier), later: back(later) });
  return (
    window && {
      source: back(window.source),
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

function predicted(run: Run, read: Step, { source, value, later }: Reordering): string {
  if (receivesData(run.steps[later])) return run.label(run.steps[later], LONGEST_VALUE);
  if (read.access && source < 0) return memoryAt(run, read, 0).value;
  // What a resource would hold depends on more than its last change.
  if (value === undefined) return source < 0 ? 'original' : `step ${source}`;
  return read.access && !elementType(read) ? bytesLabel(String(value), LONGEST_VALUE) : String(value);
}

/** What a step takes in. `stepAt` gives the other steps of its run. */
function seenBy(read: Step, stepAt: (index: number) => Step): string {
  if (receivesMessage(read)) return (stepAt(read.cause).request as RequestOf<'post'>).preview;
  const worded = callOf(read);
  const finding = worded?.words.finding?.(worded.call, resultOf(read), LONGEST_VALUE);
  if (finding !== undefined) return finding;
  return read.access?.writes ? String(read.access.before) : labelOf(read, LONGEST_VALUE);
}

export const seenIn = (run: Run, read: Step): string =>
  receivesData(read) ? run.label(read, LONGEST_VALUE) : seenBy(read, (index) => run.steps[index]);

function describeSource(run: Run, source: number): string {
  const write = run.steps[source];
  const location = write && run.describer.location(write);
  return write
    ? `from ${write.thread}${location ? ` at ${shortLocation(location)}` : ''}, step ${source}`
    : 'as it was at the start';
}

export function targetsOf(run: Run, index: number): Target[] {
  const read = run.steps[index];
  const isRead = read?.access?.reads || (read && isReceipt(read)) || run.columns.glyph[index] === GLYPH.resourceRead;
  const window = isRead ? windowAt(run, index) : undefined;
  if (window === undefined) return [];

  let budget = run.canPreview ? TRIAL_STEPS : 0;
  const tryOut = (swap: Swap): { value: string } | { prevented: string } | undefined => {
    budget -= swap.later - swap.earlier + 50;
    if (budget < 0) return undefined;
    const trial = run.travel.tryReorder(swap, run.engine);
    if (trial.status === 'prevented') return { prevented: trial.text };
    const moved = swap.later === index || isReceipt(read) ? trial.later : trial.earlier;
    // Only the whole run says what data means.
    if (receivesData(run.steps[swap.later])) return undefined;
    const stepAt = (step: number): Step => trial.machine.trace(step)[0];
    return moved < 0 ? undefined : { value: seenBy(stepAt(moved), stepAt) };
  };
  const changeOf = ({ earlier, later }: Swap): Target['change'] => ({
    type: 'reorder',
    first: earlier,
    second: later,
    follow: isReceipt(read) ? later : index,
  });

  const targets: Target[] = [];
  const sources = new Set([window.source]);
  const distance = ({ earlier, later }: Swap): number => later - earlier;
  for (const found of window.reorderings.toSorted((a, b) => distance(a) - distance(b))) {
    const { earlier, later, source } = found;
    if (sources.has(source)) continue;
    sources.add(source);
    const outcome = tryOut(found) ?? { value: '' };
    // A write that is outside the window is not where the read would go.
    const onWrite = source >= 0 && (later !== index || window.reorderings.some((other) => other.earlier === source));
    const place = onWrite ? { at: source + 0.5, step: source } : { at: earlier, step: index };
    const value = 'value' in outcome ? outcome.value || predicted(run, read, found) : null;
    const text =
      'prevented' in outcome
        ? outcome.prevented
        : `${receivesData(run.steps[later]) ? `Receive ${value} first` : `Read ${value} instead`}, ${describeSource(run, source)}`;
    const isSame = isCallStep(read) && value === seenIn(run, read);
    if (value === null ? onWrite : !isSame)
      targets.push({ ...place, task: null, value, text, change: changeOf(found) });
  }
  for (const swap of window.beyond) {
    const outcome = tryOut(swap);
    const write = swap.earlier === index ? swap.later : swap.earlier;
    if (outcome === undefined || !('prevented' in outcome) || targets.some(({ step }) => step === write)) continue;
    targets.push({
      at: write + 0.5,
      step: write,
      task: null,
      value: null,
      text: outcome.prevented,
      change: changeOf(swap),
    });
  }
  return targets.sort((a, b) => a.at - b.at);
}
