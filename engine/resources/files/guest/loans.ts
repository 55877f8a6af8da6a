import { types } from 'node:util';
import { noteCaveat } from '../../../guest/core/caveats.ts';
import { host } from '../../../guest/core/link.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { type Extent, extentOf, readText } from '../../../guest/memory/native.ts';
import type { Procedure, Style } from './procedure.ts';

// Node's thread pool uses the program's buffer at some moment between a call and its callback. Here a write takes its
// bytes at the first of those, and a read fills them in at the last. Only a program that reuses the buffer could tell.

interface Loan extends Extent {
  readonly use: 'read' | 'write';
}

/** The loans that are under way, by their memory. */
const open = perRun(() => new Map<ArrayBufferLike, Set<Loan>>());

const ASSUMED = {
  read: 'a read fills its buffer only as it calls back, though the buffer is used for something else meanwhile',
  write: 'a write takes its bytes as it is called, though its buffer changes before it is done',
};

function clash(a: Loan, b: Loan): boolean {
  const overlap = a.byteOffset < b.byteOffset + b.byteLength && b.byteOffset < a.byteOffset + a.byteLength;
  return overlap && (a.use === 'read' || b.use === 'read');
}

function contentsOf({ buffer, byteOffset, byteLength }: Loan): string | undefined {
  const isGone = byteOffset + byteLength > buffer.byteLength;
  return isGone || types.isSharedArrayBuffer(buffer) ? undefined : readText(buffer, byteOffset, byteLength, 'latin1');
}

/** Runs `body`, for which Node would be using `views`, and notes a caveat if the program uses them too. */
export function* lending<Result>(
  style: Style,
  use: Loan['use'],
  views: readonly ArrayBufferView[],
  body: Procedure<Result>,
): Procedure<Result> {
  if (style === 'sync' || !host.pacing.notesCaveats) return yield* body;
  const loans = views.map((view): Loan => ({ ...extentOf(view), use }));
  const others = (loan: Loan): Set<Loan> => open().get(loan.buffer) ?? new Set();
  if (loans.some((loan) => [...others(loan)].some((other) => clash(loan, other))))
    noteCaveat('buffer-read', ASSUMED.read);
  const before = loans.map(contentsOf);
  for (const loan of loans) open().set(loan.buffer, others(loan).add(loan));
  try {
    const result = yield* body;
    if (loans.some((loan, at) => contentsOf(loan) !== before[at])) noteCaveat(`buffer-${use}`, ASSUMED[use]);
    return result;
  } finally {
    for (const loan of loans) if (others(loan).delete(loan) && others(loan).size === 0) open().delete(loan.buffer);
  }
}
