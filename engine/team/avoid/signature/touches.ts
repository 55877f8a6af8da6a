import { cellName, type Point } from '../../../protocol/avoidance.ts';
import { kindName } from '../../../protocol/kinds.ts';
import type { ThreadName } from '../../../protocol/names.ts';
import type { Step, StepType } from '../../../protocol/trace.ts';
import type { RecordedRun } from '../../../replay/package.ts';

/** A step that used a cell of shared memory. A notify counts as a write of its cell, and a wait as a read. */
export interface Touch {
  readonly step: Step;
  readonly thread: ThreadName;
  readonly point: Point;
  readonly cell: string;
  readonly writes: boolean;
}

/** Whether a step is the one at which its thread makes `step.request`. Later steps may name the same request. */
const MAKES_REQUEST: Readonly<Record<StepType, boolean>> = {
  request: true,
  sleep: true,
  wake: false,
  effect: false,
  kill: false,
  clock: false,
};

export function pointOf({ request, type, event }: Step, run: RecordedRun): Point | undefined {
  if (request === undefined || event !== undefined || !MAKES_REQUEST[type]) return undefined;
  const site = run.sites[request.site];
  return site && { file: site.file, line: site.line, column: site.column, kind: kindName(request) };
}

export function touchesOf(run: RecordedRun): Touch[] {
  return run.steps.flatMap((step) => {
    const { request, thread } = step;
    if (request === undefined || thread === undefined || !('offset' in request)) return [];
    const point = pointOf(step, run);
    const writes = request.kind === 'notify' || (step.access?.writes ?? false);
    return point === undefined ? [] : [{ step, thread, point, cell: cellName(request), writes }];
  });
}

export const conflict = (a: Touch, b: Touch): boolean => a.cell === b.cell && (a.writes || b.writes);

export const keyOf = ({ file, line, column, kind }: Point): string => `${file}:${line}:${column} ${kind}`;

export function distinct<Item>(items: readonly Item[]): Item[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}
