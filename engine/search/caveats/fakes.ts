import { Engine } from '../../hosts/engine.ts';
import { Machine } from '../../machine/machine.ts';
import { caveatAt } from '../../protocol/caveat.ts';
import type { Rules } from '../../protocol/program.ts';
import type { Caveat } from '../../protocol/report.ts';
import type { Step } from '../../protocol/trace.ts';
import { listOf } from '../../protocol/wording.ts';
import { CalmScheduler } from '../../schedule/calm.ts';

/** The start of a wait of a slow fake's, by its thread and id. */
type Waiting = Map<string, Step>;

/**
 * Runs the program with every fake as late as it can be. Gives the waits of the named ones during which anything else
 * happened or could have, or all of them if the run fails.
 */
function overlapsIn(machine: Machine, names: ReadonlySet<string>): Step[] {
  const calm = new CalmScheduler();
  const waiting: Waiting = new Map();
  const [all, overlapped] = [[] as Step[], new Set<Step>()];
  while (machine.ending === undefined) {
    const { moves, length } = machine;
    const others = moves.filter(({ kind, thread, subject }) => kind !== 'done' || !waiting.has(`${thread} ${subject}`));
    const usual = calm.pick(machine);
    machine.step(others.length === 0 || others.some(({ actor }) => actor === usual) ? usual : others[0].actor);
    for (const step of machine.trace(length)) {
      const { request, event, thread } = step;
      const ended = event?.type === 'done' ? `${thread} ${event.id}` : '';
      if (event !== undefined && (waiting.size > 1 || !waiting.has(ended)))
        for (const wait of waiting.values()) overlapped.add(wait);
      waiting.delete(ended);
      if (request?.kind !== 'submit' || request.call !== null || !names.has(request.label)) continue;
      waiting.set(`${thread} ${request.id}`, step);
      all.push(step);
    }
  }
  const { status } = machine.ending;
  return overlapped.size > 0 || status === 'ok' || status === 'limit' ? [...overlapped] : all;
}

/** The caveat of a clean search in which calls to fakes with fixed delays could have been under way beside other work. */
export function fakesCaveats({ program, inputs, compiler, gateway }: Engine, rules: Rules, seed: number): Caveat[] {
  if (compiler.fixedFakes.size === 0) return [];
  const engine = new Engine({ ...program, slowFakes: '' }, inputs, { gateway });
  try {
    const waits = overlapsIn(new Machine(engine.world, rules, { seed }), compiler.fixedFakes);
    const labels = new Set(waits.map(({ request }) => (request?.kind === 'submit' ? request.label : '')));
    if (labels.size === 0) return [];
    const why = 'their delays are fixed, so they were never reordered; --slow-fakes tries that';
    const message = `the order of the calls to ${listOf([...labels])} does not matter: ${why}`;
    return [caveatAt('fakes', message, engine.site(waits[0].request?.site ?? 0))];
  } finally {
    engine.close();
  }
}
