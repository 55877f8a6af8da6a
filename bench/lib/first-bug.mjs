// How many simulations a search takes to its first bug.
import { figure, importSource, median } from './measure.mjs';

const { describeProgram, Engine, Explorer, planOf, RealInputs, search } = await importSource(
  'engine/explore/explorer.ts',
  'engine/hosts/engine.ts',
  'engine/hosts/inputs.ts',
  'engine/hosts/program.ts',
  'engine/search/options.ts',
  'engine/search/search.ts',
);

/** SEEDS=3 gives a quick look. */
export const SEEDS = Number(process.env.SEEDS ?? 20);

const GIVE_UP_SECONDS = 60;

/** Calls `use` with an engine for the program. Searches may share it: its trees save time, and change no choice. */
export function withEngine(file, args, use) {
  const engine = new Engine(describeProgram({ file, args }), new RealInputs());
  try {
    return use(engine);
  } finally {
    engine.close();
  }
}

/** Infinity if there was no bug within `most` simulations, or in time. */
function firstBug(engine, options, most) {
  const explorer = new Explorer(engine.world, engine, planOf({ races: 'off', ...options }));
  const { findings } = explorer;
  const began = performance.now();
  const elapsed = () => (performance.now() - began) / 1000;
  if (options.strategy === 'exhaustive') explorer.assign([{ seed: options.seed, path: [] }]);
  const goesOn = () => findings.simulations < most && !explorer.exhausted && elapsed() < GIVE_UP_SECONDS;
  while (findings.suspects.length === 0 && goesOn()) explorer.advance();
  return findings.suspects[0]?.simulation ?? Number.POSITIVE_INFINITY;
}

/** A whole search of one job, from a cold start. Both figures are Infinity if it found no bug. */
export async function coldSearch(file, args, options) {
  const { report } = await search({ program: describeProgram({ file, args }), jobs: 1, races: 'off', ...options });
  const [bug] = report.bugs;
  return {
    simulations: bug?.simulation ?? Number.POSITIVE_INFINITY,
    seconds: bug ? report.seconds : Number.POSITIVE_INFINITY,
  };
}

/** The counts for each seed. It stops once more than half have missed, since that settles the median. */
export function overSeeds(engine, options, most, seeds = SEEDS) {
  const counts = [];
  const missed = () => counts.filter((count) => count > most).length;
  while (counts.length < seeds && missed() <= seeds / 2) {
    counts.push(firstBug(engine, { ...options, seed: counts.length + 1 }, most));
  }
  return counts;
}

export const showCount = (count, most) => (count > most ? `>${figure(most)}` : figure(count));

export const showMedian = (counts, most) => showCount(median(counts), most);
