import type { Step } from '../protocol/trace.ts';

// A trace is one line of JSON for each step: `[back, changes]`. The step is the one `back` lines up (or BLANK for 0)
// with `changes` laid over it. `request` and `access` are changed field by field, and null removes either.

type Fields = Record<string, unknown>;

const BLANK: Fields = {
  type: 'request',
  actor: '',
  chosen: true,
  thread: undefined,
  request: undefined,
  answer: null,
  access: undefined,
  event: undefined,
  cause: -1,
  time: 0,
  reads: [],
  writes: [],
  watched: [],
  global: false,
};

const KEYS = Object.keys(BLANK) as (keyof Step)[];
const NESTED: readonly string[] = ['request', 'access'];

function equal(left: unknown, right: unknown): boolean {
  if (left === right) return true;
  if (Array.isArray(left) && Array.isArray(right) && left.length + right.length === 0) return true;
  return typeof left === 'object' && JSON.stringify(left) === JSON.stringify(right);
}

function definedKeys(fields: object | undefined): string {
  if (fields === undefined) return '';
  let keys = '';
  for (const key in fields) if ((fields as Fields)[key] !== undefined) keys += key;
  return keys;
}

function changedFields(from: Fields, to: Fields): Fields | undefined {
  let changes: Fields | undefined;
  for (const key in to) {
    if (to[key] === undefined || equal(from[key], to[key])) continue;
    changes ??= {};
    changes[key] = to[key];
  }
  return changes;
}

function changesBetween(base: Fields, step: Step): Fields {
  const changes: Fields = {};
  for (const key of KEYS) {
    const before = base[key];
    const after = step[key];
    if (NESTED.includes(key) && before !== undefined && after !== undefined) {
      changes[key] = changedFields(before as Fields, after as unknown as Fields);
    } else if (!equal(before, after)) {
      changes[key] = after ?? null;
    }
  }
  return changes;
}

export function encodeTrace(steps: readonly Step[]): string {
  const latest = new Map<string, number>();
  const lines = steps.map((step, index) => {
    // Only a step with the same fields can be a base, since a change cannot remove one.
    const shape = `${step.actor} ${step.request?.site} ${definedKeys(step.request)} ${step.access?.before === undefined}`;
    const earlier = latest.get(shape);
    latest.set(shape, index);
    if (earlier === undefined) return JSON.stringify([0, changesBetween(BLANK, step)]);
    return JSON.stringify([index - earlier, changesBetween(steps[earlier] as unknown as Fields, step)]);
  });
  return lines.join('\n');
}

/** Throws if a line is not of the form above. The fields of the steps are the caller's to check. */
export function decodeTrace(lines: readonly string[]): Fields[] {
  const steps: Fields[] = [];
  for (const line of lines) {
    const [back, changes] = JSON.parse(line) as [number, Fields];
    const base = back === 0 ? BLANK : steps[steps.length - back];
    if (base === undefined) throw new Error(`step ${steps.length} refers to one that is not there`);
    const step: Fields = { ...base, index: steps.length };
    for (const key of KEYS) {
      const change = changes[key];
      if (change === undefined) continue;
      if (change === null) step[key] = key === 'answer' ? null : undefined;
      else step[key] = NESTED.includes(key) ? { ...(base[key] as Fields), ...(change as Fields) } : change;
    }
    steps.push(step);
  }
  return steps;
}
