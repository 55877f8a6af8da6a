import { type Bug, bugOf } from '../../analysis/bug.ts';
import { type Inputs, RealInputs } from '../../hosts/inputs.ts';
import { refusal } from '../../hosts/threads.ts';
import { adoptTimeZone } from '../../hosts/time-zone.ts';
import { Compiler } from '../../instrument/compiler.ts';
import { HeddleError } from '../../protocol/error.ts';
import type { SourceUnit } from '../../protocol/module.ts';
import { PACED, withPacing } from '../../protocol/pacing.ts';
import type { Program, Rules } from '../../protocol/program.ts';
import { type RealModel, settingOf } from '../../protocol/resource.ts';
import type { Bytes } from '../../protocol/scalar.ts';
import type { SiteId, SiteTable } from '../../protocol/source.ts';
import type { Ending } from '../../protocol/trace.ts';
import { openRealResources } from '../../resources/real.ts';
import type { Guard } from '../modelled/guard.ts';
import { DIRECT_SCHEDULERS } from '../modelled/run.ts';
import type { ModeScheduler, Steering } from '../modelled/scheduler.ts';
import type { ModeSettings } from '../modelled/settings.ts';
import { type Counts, Tally } from '../modelled/statistics.ts';
import { LiveHosts } from './hosts.ts';
import type { Question } from './messages.ts';
import { LiveRunner, type Outside } from './runner.ts';
import { sleep } from './sleep.ts';
import { StateHash } from './state-hash.ts';
import { BufferedOutput, type Sink, type Source, StreamedInput } from './streams.ts';

export interface LiveOptions {
  /** Its `stdin` is not used. */
  readonly program: Program;
  readonly settings: ModeSettings;
  readonly seed?: number;
  /** Only `slack` applies. */
  readonly rules?: Rules;
  readonly output: Sink;
  /** Where standard input comes from. Without it, the run stops whenever it needs a line, and is given it by `feed`. */
  readonly stdin?: Source;
  /** The modules and the environment. Default: this machine's. */
  readonly inputs?: Inputs;
  /** With `layer`, files are read from `inputs` and writes stay in memory, as on the machine. Default `real`. */
  readonly files?: 'real' | 'layer';
  /** Whether a jump of logical time takes as long for real. Default true. */
  readonly sleeps?: boolean;
  /** Keeps standard input, and has `inputs` keep the files as they were, so that the run can be reproduced. */
  readonly reproducible?: boolean;
  /** Allows `stateHash`. Every shared buffer is then kept to the end of the run. */
  readonly hashed?: boolean;
  /** Hosts that were started early, for the same settings, guard and hashing. */
  readonly hosts?: LiveHosts;
  readonly guard?: (sites: SiteTable) => Guard;
  readonly beforeInput?: Steering['beforeInput'];
}

function checkLiveMode({ mode }: ModeSettings): keyof typeof DIRECT_SCHEDULERS {
  if (mode !== 'tm' && mode !== 'tmfwd') return mode;
  throw new HeddleError('usage', `--live runs serial, shtab and turns; ${mode} runs only on the machine`);
}

/** A deterministic run on real, parallel threads. Its methods block; the calling thread is the run's coordinator. */
export class LiveRun {
  readonly program: Program;
  readonly inputs: Inputs;
  readonly stdin: StreamedInput;
  readonly #options: LiveOptions;
  readonly #compiler = new Compiler();
  readonly #output: BufferedOutput;
  readonly #guard: Guard | undefined;
  readonly #hash: StateHash | undefined;
  readonly #real: readonly RealModel[];
  readonly #hosts: LiveHosts;
  readonly #runner: LiveRunner;
  readonly #tally: Tally;
  readonly #scheduler: ModeScheduler;

  constructor(options: LiveOptions) {
    const { settings, hashed = false, reproducible = false, inputs = new RealInputs() } = options;
    const Scheduler = DIRECT_SCHEDULERS[checkLiveMode(settings)];
    const program = withPacing({ ...options.program, stdin: '' }, PACED);
    adoptTimeZone(program.timeZone);
    this.#options = options;
    this.program = program;
    this.inputs = inputs;
    this.stdin = new StreamedInput(options.stdin, reproducible);
    this.#output = new BufferedOutput(options.output);
    this.#guard = options.guard?.(this.#compiler);
    this.#hash = hashed ? new StateHash() : undefined;
    const setting = settingOf(program, inputs);
    this.#real = options.files === 'layer' ? [] : openRealResources(setting, reproducible);

    this.#hosts = options.hosts ?? new LiveHosts({ settings, guarded: this.#guard !== undefined, keepsMemory: hashed });
    this.#hosts.prewarm(inputs.read(program.file) ?? '');
    this.#hosts.answer = (question) => this.#answer(question);
    this.#hosts.beforeWait = () => this.#output.flush();
    const world = { ...setting, replacements: this.#real };
    this.#runner = new LiveRunner(world, options, this.#hosts, this.#outside());
    this.#tally = new Tally(settings);
    const steering = { guard: this.#guard, beforeInput: options.beforeInput };
    this.#scheduler = new Scheduler(this.#runner, settings, this.#tally, steering);
  }

  get sites(): SiteTable {
    return this.#compiler;
  }

  get ending(): Ending | undefined {
    return this.#runner.machine.ending;
  }

  /** What is wrong, if the run has ended badly. */
  get bug(): Bug | undefined {
    const { ending } = this;
    return ending && bugOf(ending, this.#runner.summary.steps(ending), this.#compiler);
  }

  /** The steps that the coordinator has made. Accesses are not among them. */
  get steps(): number {
    return this.#runner.machine.length;
  }

  get counts(): Counts {
    return this.#tally.counts();
  }

  /** Runs to the end, or without a `stdin` source until the program is idle and needs a line that has not been fed. */
  run(): Ending | undefined {
    const isFed = this.#options.stdin === undefined;
    try {
      while (this.ending === undefined && !(isFed && this.#scheduler.inputIsNext && !this.stdin.hasLine)) {
        this.#scheduler.round();
      }
    } finally {
      this.#output.flush();
    }
    return this.ending;
  }

  /** Adds whole lines to standard input, or with null ends it, and runs on. */
  feed(bytes: Bytes | null): Ending | undefined {
    this.stdin.feed(bytes);
    return this.run();
  }

  /** Equal for two runs that have done the same: every quantum's length, every call, and shared memory as it is now. */
  stateHash(): string {
    if (this.#hash === undefined) throw new HeddleError('internal', 'a state hash needs the option `hashed`');
    return this.#hash.digest(this.counts.quantaHash);
  }

  close(): void {
    this.#hosts.close();
    for (const resource of this.#real) resource.close();
  }

  #outside(): Outside {
    const { sleeps = true } = this.#options;
    return {
      guard: this.#guard,
      input: (range) => {
        if (!this.stdin.hasLine) this.#output.flush();
        return this.stdin.read(range);
      },
      output: ({ stream, text }) => this.#output.write(stream, text),
      rest: (milliseconds, wantsInput) => {
        this.#output.flush();
        if (sleeps && !(wantsInput && this.stdin.hasLine)) sleep(milliseconds);
      },
      refuse: (request) => {
        throw refusal(request, this.#compiler);
      },
      onRequest: this.#hash?.note.bind(this.#hash),
    };
  }

  #answer({ name, argument }: Question): unknown {
    switch (name) {
      case 'program':
        return this.program;
      case 'compile':
        this.#hosts.prewarm((argument as SourceUnit).text);
        return this.#compiler.compile(this.#instrumented(argument as SourceUnit));
      case 'site':
        return this.#compiler.site(argument as SiteId) ?? null;
      case 'siteCount':
        return this.#compiler.siteCount;
      case 'covers':
        return this.#guard?.covers(argument as SiteId);
      case 'overflowed':
        throw new HeddleError('limit', `Thread ${argument} ran out of stack while it was passing the token on`);
      case 'input':
      case 'crashed':
        throw new HeddleError('internal', `A live host failed: ${argument}`);
      default:
        return this.inputs[name](argument as string);
    }
  }

  /** Code that is made at run time may be for another realm, which has only the ordinary checks. */
  #instrumented(unit: SourceUnit): SourceUnit {
    const isFile = unit.origin === undefined && unit.format !== 'script' && unit.format !== 'eval';
    const checks = this.#options.settings.mode === 'turns' ? 'none' : 'inline';
    return withPacing({ ...unit, checks: isFile ? checks : undefined }, PACED);
  }
}
