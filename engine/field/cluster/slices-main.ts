// The entry of a process that makes slices of a search.
import { Explorer } from '../../explore/explorer.ts';
import type { Plan } from '../../explore/plan.ts';
import { Engine } from '../../hosts/engine.ts';
import { runSlice } from '../../search/slice.ts';
import { askedInputs, takeOrders } from '../child/parent.ts';
import type { SliceOrder } from './slice-order.ts';

let engine: Engine;
let plan: Plan;

await takeOrders((order: SliceOrder) => {
  if (order.type === 'begin') {
    const { program, inputs, treeMegabytes } = order.brief;
    engine = new Engine(program, askedInputs(inputs), { treeMegabytes });
    plan = order.brief.plan;
    return;
  }
  // An explorer tells of each race and bug once. If its result were lost, a second slice from it would leave them out.
  const explorer = new Explorer(engine.world, engine, plan, order.work.stream);
  return runSlice(explorer, order.work.slice, () => false);
});
