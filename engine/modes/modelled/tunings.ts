import type { Tuning } from './scheduler.ts';

const LARGEST_QUANTUM = 2 ** 30;
const REVERSED = Array.from({ length: 64 }, (_, place) => 63 - place);

/** Other schedules to try, always the same. Long quanta come first, since most bugs need a switch at a bad moment. */
export function otherTunings({ quantum, order }: Tuning): Tuning[] {
  const other = order.length === 0 ? REVERSED : [];
  const tunings = [
    { quantum: Math.min(LARGEST_QUANTUM, Math.max(quantum * 64, 2 ** 20)), order },
    { quantum, order: other },
    { quantum: Math.min(LARGEST_QUANTUM, Math.max(quantum * 64, 2 ** 20)), order: other },
    { quantum: Math.ceil(quantum / 3), order },
    { quantum: Math.min(LARGEST_QUANTUM, quantum + 1), order },
    { quantum: Math.min(quantum, 16), order: other },
  ];
  return tunings.filter((tuning) => tuning.quantum !== quantum || tuning.order !== order);
}

export function describeTuning({ quantum, order }: Tuning): string {
  const threads = order.length === REVERSED.length ? 'the newest thread first' : `the order ${order.join(',')}`;
  return `a quantum of ${quantum} and ${order.length === 0 ? 'the oldest thread first' : threads}`;
}
