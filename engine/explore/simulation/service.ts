import type { Machine } from '../../machine/machine.ts';

/** A program that has run for this long by its own clock is taken for a service. */
const SERVICE_MS = 60_000;

/** The part of the step limit that a service's run has. All of it would add many seconds to each of its searches. */
const SERVICE_SHARE = 1 / 20;

/** Whether the run has reached its end or the step limit, which for a service is lower. */
export function isFull({ ending, now, length, rules }: Machine): boolean {
  return ending !== undefined || (now >= SERVICE_MS && length >= SERVICE_SHARE * rules.maxSteps);
}
