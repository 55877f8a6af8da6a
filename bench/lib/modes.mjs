// Runs of the deterministic modes on the machine, for the benchmark and for tests.

/** `heddle` holds the engine's exports, from source or bundled. */
export function withModes(heddle, file, args, use) {
  const { describeProgram, Engine, Machine, MODE_RULES, modeSettings, PACED, RealInputs, withPacing } = heddle;
  const engine = new Engine(withPacing(describeProgram({ file, args }), PACED), new RealInputs());
  const fresh = () => new Machine(engine.world, MODE_RULES);
  const run = (options) => {
    const machine = fresh();
    const { ending, stats } = heddle.runMode(machine, modeSettings(options));
    if (ending.status !== 'ok') throw new Error(`${file} ${args} ended with ${JSON.stringify(ending)}`);
    return { ...stats.summary, machine, stdout: machine.stdout.trim() };
  };
  try {
    return use(run, () => heddle.unorderedTime(fresh()), engine.world);
  } finally {
    engine.close();
  }
}

/** The settings under which each builder's program is compared. */
export const BUILDER_SETTINGS = { mode: 'shtab', quantum: 1000, grain: 64 };
