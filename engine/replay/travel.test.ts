import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Machine } from '../machine/machine.ts';
import { type Script, scriptedWorld } from '../machine/scripted.ts';
import { DEFAULT_RULES } from '../protocol/program.ts';
import { CalmScheduler } from '../schedule/calm.ts';
import { Travel } from './travel.ts';

const CELL = { buffer: 'main#0', offset: 0, type: 'i32' } as const;
const NO_SITES = { site: () => undefined };

const adder: Script = function* () {
  for (let turn = 0; turn < 600; turn++) {
    const seen = yield { kind: 'load', atomic: false, ...CELL, site: 1 };
    yield { kind: 'store', atomic: false, value: Number(seen) + 1, ...CELL, site: 2 };
  }
};

function record(marking: boolean): Travel {
  const main: Script = function* () {
    yield { kind: 'share', buffer: CELL.buffer, size: 4, runs: [] };
    for (const thread of ['main.0', 'main.1']) yield { kind: 'spawn', thread, launch: '', ports: [] };
    for (const _ of [0, 1]) yield { kind: 'next', immediates: false };
  };
  const machine = new Machine(scriptedWorld({ main, 'main.0': adder, 'main.1': adder }), DEFAULT_RULES);
  const scheduler = new CalmScheduler();
  return Travel.record(machine, (mark) => {
    while (machine.ending === undefined) {
      machine.step(scheduler.pick(machine));
      if (marking) mark();
    }
  });
}

test.each([true, false])(
  'seeks in any order, in a run and its branch, give the memory of that step (marking: %s)',
  (marking) => {
    const root = record(marking);
    const branch = root.runNext(1002, 'main.1') as Travel;
    expect([root.end().read(CELL), branch.end().read(CELL)]).toEqual([1200, 600]);
    fc.assert(
      fc.property(fc.constantFrom(root, branch), fc.nat(), (travel, pick) => {
        const accesses = travel.steps.filter(({ access }) => access !== undefined);
        const { index, access } = accesses[pick % accesses.length];
        const machine = travel.seek(index);
        expect([machine.length, machine.read(CELL)]).toEqual([index, access?.before]);
      }),
      { seed: 3, numRuns: 60 },
    );
  },
);

test('a reordering branches, shares the steps before it, and leaves its run as it was', () => {
  const root = record(true);
  const lastWrite = root.steps.findLast(({ thread, access }) => thread === 'main.0' && access?.writes)?.index as number;
  const firstRead = root.steps.find(({ thread, access }) => thread === 'main.1' && access?.reads)?.index as number;
  const result = root.reorder({ earlier: lastWrite, later: firstRead }, NO_SITES);
  if (result.status !== 'done') throw new Error(result.text);
  expect(result.branch.steps[result.later].answer).toBe(599);
  expect(result.branch.steps[1000]).toBe(root.steps[1000]);
  expect([result.branch.end().read(CELL), root.end().read(CELL)]).toEqual([1199, 1200]);

  expect(root.reorder({ earlier: lastWrite - 1, later: lastWrite }, NO_SITES)).toMatchObject({ status: 'prevented' });
  expect(root.runNext(0, 'main.1')).toBeUndefined();
});
