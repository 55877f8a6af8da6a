import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NO_SITES, programs, scriptsOf, start } from '../../test/scripted-runs.ts';
import { bugOf, preemptionsOf } from './bug.ts';
import { Describer } from './describe.ts';
import { storyOf } from './story.ts';

const FAILED = { status: 'failure', code: 1, failure: { message: 'Error: wrong' }, site: 0 };

test('whichever two runs it is given, a story is short, in order, and tells only what happened', () => {
  let explained = 0;
  const property = fc.property(programs, fc.nat(), fc.nat(), (program, seed, otherSeed) => {
    const scripts = scriptsOf(program);
    const [failing, passing] = [seed, otherSeed].map((each) => ({
      steps: start(scripts, each).steps,
      sites: NO_SITES,
    }));
    const { steps } = failing;
    const bug = bugOf(FAILED, steps, NO_SITES);
    const story = storyOf({
      bug,
      failing,
      passing,
      ending: FAILED,
      preemptions: preemptionsOf(steps),
      sourceLine: () => undefined,
    });

    expect(JSON.parse(JSON.stringify(story))).toEqual(story);
    expect(JSON.stringify(story)).not.toMatch(/undefined|NaN/);
    expect(story.events.length).toBeLessThanOrEqual(14);
    const indices = story.events.map((event) => event.step);
    expect(indices).toEqual(indices.toSorted((a, b) => a - b));
    const describer = new Describer(steps, NO_SITES);
    const verbOf = (text) => text.split(' ', 2).join(' ');
    for (const { step, column, text, role } of story.events) {
      expect(story.columns[column].thread).toBe(steps[step].thread);
      if (role !== 'end') expect(verbOf(text)).toBe(verbOf(describer.step(steps[step])));
    }
    explained += Number(story.events.some(({ role }) => role === 'key'));
  });
  fc.assert(property, { seed: 7, numRuns: 500 });
  expect(explained).toBeGreaterThan(100);
});
