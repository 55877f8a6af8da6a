// The entry of a process that makes slices of a search.
import { Explorer } from '../../explore/explorer.ts';
import type { Findings } from '../../explore/findings.ts';
import type { Plan } from '../../explore/plan.ts';
import { Engine } from '../../hosts/engine.ts';
import { runSlice, type SliceResult } from '../../search/slice.ts';
import { askedInputs, takeOrders } from '../child/parent.ts';
import type { SliceOrder, SliceWork } from './slice-order.ts';

let engine: Engine;
let plan: Plan;
let learner: Explorer | undefined;
const told: Pick<Findings, 'suspects' | 'races'> = { suspects: [], races: [] };

async function makeSlice({ slice, stream, learns }: SliceWork): Promise<SliceResult> {
  const explorer = (learns && learner) || new Explorer(engine.world, engine, plan, stream);
  const result = await runSlice(explorer, slice, () => false);
  if (!learns) return result;
  learner = explorer;
  // An explorer tells of each race and bug once, and the result that did so may have been lost on its way.
  const { findings } = result;
  const earlier = told.suspects.map((suspect) => ({ ...suspect, simulation: findings.simulations }));
  told.suspects = [...earlier, ...findings.suspects];
  told.races = [...told.races, ...findings.races];
  return { ...result, findings: { ...findings, ...told } };
}

await takeOrders((order: SliceOrder) => {
  if (order.type === 'slice') return makeSlice(order.work);
  const { program, inputs, treeMegabytes } = order.brief;
  engine = new Engine(program, askedInputs(inputs), { treeMegabytes });
  plan = order.brief.plan;
});
