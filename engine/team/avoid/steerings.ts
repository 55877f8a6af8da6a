import * as z from 'zod/mini';
import type { Steering } from '../../protocol/avoidance.ts';
import type { RecordedRun } from '../../replay/package.ts';

const location = z.object({ file: z.string(), line: z.int(), column: z.int() });

const schema = z.array(
  z.object({
    step: z.int(),
    thread: z.string(),
    location: z.nullable(location),
    signature: z.string(),
    text: z.string(),
  }),
);

/** Where a recorded run was steered. A package may come from anywhere, so what it says is checked. */
export function steeringsIn(run: RecordedRun): Steering[] {
  return schema.safeParse(run.extras.steered).data?.filter(({ step }) => step >= 0 && step < run.steps.length) ?? [];
}
