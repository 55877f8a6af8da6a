import { z } from 'zod';
import type { Story } from '../../../engine/protocol/story.ts';
import { storyIn } from '../../../engine/replay/story.ts';
import type { ModeView } from '../../contract/tabs.ts';
import { derived } from './run.ts';

// A run's extras may come from a package that someone else made, so they are checked before they are shown.

const step = z.int().min(-1);

const part = z.object({
  steps: z.object({ from: step, to: step }).nullable(),
  operations: z.number(),
  start: z.number(),
});
const spread = z.object({ mean: z.number(), max: z.number() });

const modeSchema = z.object({
  summary: z.looseObject({
    mode: z.string(),
    builder: z.string(),
    quantum: z.number(),
    quanta: z.number(),
    quantumSize: spread,
    ends: z.record(z.string(), z.number()),
    operations: z.number(),
    parallelShare: z.number(),
    squashes: z.number(),
    modelledTime: z.number(),
  }),
  quanta: z.array(
    z.looseObject({ thread: z.string(), end: z.string(), parallel: part, serial: part, squashed: z.boolean() }),
  ),
});

/** Null if the run has no bug. One that was not minimised is told from its trace. */
export const storyOf = derived(({ build, recorded }): Story | null => {
  const pkg = { program: build.program, rules: recorded.rules, inputs: build.recorded(), note: '', runs: [recorded] };
  return storyIn(pkg, recorded) ?? null;
});

export const modeOf = derived(({ recorded: { extras } }): ModeView | null =>
  modeSchema.safeParse(extras.quanta).success ? (extras.quanta as ModeView) : null,
);
