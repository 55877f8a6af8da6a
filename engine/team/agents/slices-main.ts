// The entry of a process that makes slices of a search.

import { askedInputs, takeOrders } from '../../child/parent.ts';
import type { Findings } from '../../explore/findings.ts';
import type { SliceResult } from '../../explore/slice.ts';
import { Engine } from '../../hosts/engine.ts';
import { InProcessJob } from '../../in-process/in-process-job.ts';
import type { SliceOrder, SliceWork } from './slice-process.ts';

let job: InProcessJob;
let hasLearnt = false;
const told: Pick<Findings, 'suspects' | 'races'> = { suspects: [], races: [] };

async function makeSlice({ slice, stream, learns }: SliceWork): Promise<SliceResult> {
  const result = await job.run(slice, learns && hasLearnt ? undefined : stream);
  hasLearnt = learns;
  if (!learns) return result;
  // An explorer tells of each race and bug once, and the result that did so may have been lost on its way.
  const { findings } = result;
  const earlier = told.suspects.map((suspect) => ({ ...suspect, simulation: findings.simulations }));
  told.suspects = [...earlier, ...findings.suspects];
  told.races = [...told.races, ...findings.races];
  return { ...result, findings: { ...findings, ...told } };
}

await takeOrders((order: SliceOrder) => {
  if (order.type === 'slice') return makeSlice(order.work);
  const { inputs, ...brief } = order.brief;
  job = new InProcessJob({ ...brief, job: 0 }, new Engine(brief.program, askedInputs(inputs)));
});
