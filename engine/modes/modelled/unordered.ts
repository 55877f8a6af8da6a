import type { Machine } from '../../machine/machine.ts';
import { CLOCK } from '../../protocol/names.ts';
import type { Request } from '../../protocol/request.ts';
import { CALL_OPERATIONS, categoryOf } from './operation.ts';
import { isBackground, Lane } from './runner.ts';

interface Processor {
  readonly lane: Lane;
  /** When it finished its last request. */
  time: number;
  ticks: number;
}

/**
 * The modelled time of a run that no mode orders: each thread has a processor, and whichever gets to its next request
 * first makes it. A mode's overhead is its own modelled time against this. Runs a fresh machine to its end.
 */
export function unorderedTime(machine: Machine): number {
  const processors: Processor[] = [];
  let now = 0;
  let finish = 0;
  while (machine.ending === undefined) {
    if (processors.length < machine.threadCount) {
      for (const { name } of machine.threads().slice(processors.length)) {
        processors.push({ lane: new Lane(name, processors.length), time: now, ticks: 0 });
      }
    }
    for (const { lane } of processors) lane.inputOffered = true;
    const outside = machine.moves.find(isBackground);
    const next = outside ? undefined : earliest(machine, processors);
    if (next === undefined) {
      machine.step(outside?.actor ?? CLOCK);
      continue;
    }
    now = Math.max(now, arrival(machine, next));
    const request = machine.step(next.lane.take(machine)?.actor as string).request as Request;
    const category = categoryOf(request);
    next.ticks = request.ticks;
    next.time = now + (category === 'call' ? CALL_OPERATIONS : Number(category !== 'free'));
    finish = Math.max(finish, next.time);
  }
  return finish;
}

function arrival(machine: Machine, { lane, time, ticks }: Processor): number {
  return time + (machine.pending(lane.name)?.ticks ?? Number.POSITIVE_INFINITY) - ticks;
}

function earliest(machine: Machine, processors: readonly Processor[]): Processor | undefined {
  const movable = new Set(machine.moves.map(({ thread }) => thread));
  let first: Processor | undefined;
  let soonest = Number.POSITIVE_INFINITY;
  for (const processor of processors) {
    const time = movable.has(processor.lane.name) ? arrival(machine, processor) : Number.POSITIVE_INFINITY;
    if (time < soonest) [first, soonest] = [processor, time];
  }
  return first;
}
