import type { Step } from '../protocol/trace.ts';
import type { Message, Traffic } from './traffic.ts';

// A story treats the tables and keys that statements name as things that are read and written.

export interface StatementUse {
  readonly reads: readonly string[];
  readonly writes: readonly string[];
  /** The step at which it was carried out. */
  readonly madeAt: number;
  /** The last step before which other connections cannot see what it wrote. */
  readonly visibleAfter: number;
  /** The conditions that pick its rows. */
  readonly rows: string;
  readonly subject: string | undefined;
}

const takesEffect = ({ partner, committed }: Message): boolean =>
  !partner?.isError && partner?.text !== '0 rows' && committed !== Number.POSITIVE_INFINITY;

export function statementUse(traffic: Traffic, step: Step): StatementUse | undefined {
  const exchange = step.event === undefined ? traffic.exchange(step) : undefined;
  const messages = exchange?.messages.filter(({ statement }) => statement !== undefined) ?? [];
  if (exchange === undefined || messages.length === 0) return undefined;
  const effective = messages.filter(takesEffect);
  const reads = messages.flatMap(({ statement }) => statement?.reads ?? []);
  const writes = effective.flatMap(({ statement }) => statement?.writes ?? []);
  const target = (name: string): string => `${exchange.end.via} ${name}`;
  return {
    reads: reads.map(target),
    writes: writes.map(target),
    madeAt: Math.max(...messages.map((message) => traffic.carriedOut(message))),
    visibleAfter: Math.max(step.index, ...effective.map(({ committed }) => committed ?? 0)),
    rows: messages.map(({ statement }) => statement?.rows).join(''),
    subject: writes[0] ?? reads[0],
  };
}

const VALUE = /'(?:[^']|'')*'|\b\d+\b/g;

/** Whether two statements pick their rows by the same equalities, with other values. */
export function areApart(a: StatementUse | undefined, b: StatementUse | undefined): boolean {
  if (a === undefined || b === undefined || a.rows === b.rows || /[<>!]|\b(or|in|like|between|not)\b/i.test(a.rows))
    return false;
  return a.rows.replace(VALUE, '?') === b.rows.replace(VALUE, '?');
}
