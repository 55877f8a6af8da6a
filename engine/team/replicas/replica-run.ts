import { join, parse } from 'node:path';
import type { RecordingInputs } from '../../hosts/inputs.ts';
import { runPaced } from '../../modes/live/paced-run.ts';
import { LiveRun } from '../../modes/live/run.ts';
import { MODE_RULES } from '../../modes/modelled/settings.ts';
import { HeddleError } from '../../protocol/error.ts';
import type { Saving } from '../../protocol/report.ts';
import type { Bytes } from '../../protocol/scalar.ts';
import type { SiteTable } from '../../protocol/source.ts';
import { baseName } from '../../protocol/wording.ts';
import { MAX_RECORDED_STEPS, sha256 } from '../../replay/format.ts';
import { savePackage } from '../../replay/save.ts';
import { AvoidingGuard } from '../avoid/guard.ts';
import type { Course, Entry, ExitStatus, Piece, ReplicaBrief, Report, Retuning } from './protocol.ts';

const hashOf = (value: unknown): string => sha256(Buffer.from(JSON.stringify(value))).slice(0, 32);

/** One replica's run of the program: live, with its writes to files kept in memory and its time logical. */
export class ReplicaRun {
  readonly #retunings: Retuning[];
  #live: LiveRun | undefined;
  #printed = { stdout: '', stderr: '' };
  #lastLine: Bytes = '\n';
  #refusal: HeddleError | undefined;

  constructor(
    private readonly brief: ReplicaBrief,
    private readonly course: Course,
    private readonly inputs: RecordingInputs,
  ) {
    this.#retunings = [...course.retunings];
  }

  apply(entry: Entry): Report {
    const pieces: Piece[] = [];
    for (const input of entry.type === 'lines' ? entry.lines : [entry.type === 'end' ? null : '']) {
      // The extra line that `corrupt` gives may have ended the program.
      if (this.#exit === null) pieces.push(this.#take(input));
    }
    const outcome = this.#exit;
    // Standard error holds stacks, whose wording differs between versions of Node.
    const outputHash = hashOf(pieces.map(({ stdout }) => stdout));
    const state = this.#refusal === undefined ? this.#live?.stateHash() : undefined;
    return { pieces, outputHash, hash: hashOf([outputHash, state, outcome?.status]), outcome };
  }

  /** Takes the last line again, to test that the group notices a replica that goes wrong. */
  corrupt(): void {
    if (this.#exit === null) this.#take(this.#lastLine);
  }

  retune(retuning: Retuning): void {
    this.#retunings.push(retuning);
  }

  /** The machine does in a mode just what a live run does, and keeps the trace. */
  packageFailure(stdin: Bytes, out: string): Saving {
    const { program, seed } = this.brief;
    const rules = { ...MODE_RULES, maxSteps: MAX_RECORDED_STEPS - 1 };
    const { pkg } = runPaced({
      ...{ program: { ...program, stdin }, seed, rules, settings: this.course.settings, inputs: this.inputs },
      guard: this.#guard,
      beforeInput: this.#beforeInput,
      note: 'The failure that the replicas met, with their input up to it.',
    });
    const [{ ending, traceHash }] = pkg.runs;
    if (ending.status === 'limit') throw new HeddleError('limit', `the run has over ${rules.maxSteps} steps`);
    if (ending.status === 'ok') throw new HeddleError('divergence', 'the failure did not come back on the machine');
    const path = join(out, `${parse(baseName(program.file)).name}-${traceHash.slice(0, 6)}.heddle`);
    return savePackage(path, pkg);
  }

  readonly #beforeInput = (lines: number): Retuning | undefined =>
    this.#retunings.findLast(({ line }) => line === lines);

  get #guard(): ((sites: SiteTable) => AvoidingGuard) | undefined {
    const { known } = this.brief;
    return known === null ? undefined : (sites) => new AvoidingGuard(known, sites, this.course.settings);
  }

  get #exit(): ExitStatus | null {
    if (this.#refusal) return { status: 'refused', code: this.#refusal.code, message: this.#refusal.message };
    const status = this.#live?.ending?.status;
    if (status === undefined) return null;
    if (status === 'limit') return { status: 'refused', code: 'limit', message: 'The program took too many steps' };
    return status === 'ok' ? { status } : { status, message: this.#live?.bug?.message ?? '' };
  }

  /** Runs until the program is idle again. An empty input only starts it, and null ends its input. */
  #take(input: Bytes | null): Piece {
    const printed = { stdout: '', stderr: '' };
    this.#printed = printed;
    this.#lastLine = input || this.#lastLine;
    try {
      this.#live ??= this.#start();
      if (input === '') this.#live.run();
      else this.#live.feed(input);
    } catch (error) {
      if (!(error instanceof HeddleError)) throw error;
      this.#refusal = error;
    }
    return printed;
  }

  #start(): LiveRun {
    const { program, seed } = this.brief;
    return new LiveRun({
      ...{ program, seed, settings: this.course.settings, inputs: this.inputs },
      ...{ files: 'layer', sleeps: false, hashed: true },
      guard: this.#guard,
      beforeInput: this.#beforeInput,
      output: (stream, text) => {
        this.#printed[stream] += text;
      },
    });
  }
}
