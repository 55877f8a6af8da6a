import type { Readable } from 'node:stream';
import { Child } from '../../child/child.ts';
import { answer, type Question, type Result } from '../../child/messages.ts';
import { RealInputs } from '../../hosts/inputs.ts';
import type { ModeSettings } from '../../modes/modelled/settings.ts';
import { HeddleError } from '../../protocol/error.ts';
import type { Program } from '../../protocol/program.ts';
import type { KnownBugs } from '../avoid/known.ts';
import { Coordinator } from '../redis/coordinator.ts';
import { Group, type Surroundings } from './group.ts';
import { groupOf, linesOf } from './lines.ts';
import { LocalReplica } from './local-replica.ts';
import type { Entry, ExitStatus, Piece, ReplicaBrief, ReplicaEvent } from './protocol.ts';
import { RemoteReplicas } from './remote.ts';
import { Sequencer } from './sequencer.ts';
import { TrailingReplica } from './trailing-replica.ts';

export const MAX_REPLICAS = 16;

const TICK_MS = 100;
/** Input is read only this many points ahead of the output. */
const POINTS_AHEAD = 4;

export interface ReplicationOptions {
  readonly program: Program;
  readonly settings: ModeSettings;
  readonly seed: number;
  readonly known: KnownBugs | null;
  /** In each group. */
  readonly replicas: number;
  readonly groups: number;
  readonly key: RegExp;
  /** The most lines between two reconciliation points. */
  readonly every: number;
  readonly stallSeconds: number;
  readonly failStop: boolean;
  /** The folder for the trailing replica's packages, or null for no trailing replica. */
  readonly trailing: string | null;
  readonly megabytes: number;
  readonly redis: string | undefined;
  onOutput(pieces: readonly Piece[]): void;
  onEvent(event: ReplicaEvent): void;
}

export interface ReplicationResult {
  /** The first that is not `ok`, if any group has one. */
  readonly exit: Exclude<ExitStatus, { status: 'refused' }>;
  readonly lines: number;
  readonly points: number;
}

/** Feeds groups of replicas from one input, and puts together what they agree on. */
export class Administrator {
  readonly #inputs = new RealInputs();
  readonly #groups: Group[] = [];
  readonly #sequencer: Sequencer;
  /** The trailing replicas' processes, and for how many ticks each has been silent. */
  readonly #watched = new Map<Child, number>();
  #remote: RemoteReplicas | undefined;
  #named = 0;
  #lines = 0;
  #hasEndedInput = false;
  #error: { cause: unknown } | undefined;
  #wake = new Set<() => void>();

  constructor(private readonly options: ReplicationOptions) {
    this.#sequencer = new Sequencer(options.groups);
  }

  /** Nothing that it starts outlives it. */
  async run(input: Readable): Promise<ReplicationResult> {
    const { redis, groups } = this.options;
    if (redis !== undefined) {
      const coordinator = await Coordinator.open({ url: redis, queue: 'replicas', inputs: this.#inputs });
      this.#remote = new RemoteReplicas(coordinator, this.#brief);
    }
    const timer = setInterval(() => this.#tick(), TICK_MS);
    try {
      for (let number = 0; number < groups; number++) this.#startGroup(number);
      this.#feed(input).catch((error: unknown) => this.#fail(error));
      await this.#until(() => false);
      if (this.#error !== undefined) throw this.#error.cause;
      const exits = this.#groups.map(({ exit }) => exit as ExitStatus);
      const exit = exits.find(({ status }) => status !== 'ok') ?? exits[0];
      if (exit.status === 'refused') throw new HeddleError(exit.code, exit.message);
      return { exit, lines: this.#lines, points: this.#groups.reduce((sum, { points }) => sum + points, 0) };
    } finally {
      clearInterval(timer);
      input.destroy();
      await Promise.all(this.#groups.map((group) => group.close()));
      await this.#remote?.close();
      for (const { journal } of this.#groups) journal.close();
    }
  }

  /** Carries out `add [GROUP]`, `remove REPLICA` or `corrupt REPLICA`. Throws a HeddleError if it cannot. */
  control(command: string): void {
    const [verb, subject, ...rest] = command.trim().split(/\s+/);
    const refuse = (message: string): never => {
      throw new HeddleError('usage', message);
    };
    const running = this.#groups.filter(({ exit }) => exit === undefined);
    if (verb === 'add' && rest.length === 0) {
      const group =
        running.find(({ number }) => `${number}` === (subject ?? '0')) ?? refuse('No such group is running');
      if (group.names.length >= MAX_REPLICAS) refuse(`A group may have ${MAX_REPLICAS} replicas`);
      group.add();
    } else if ((verb === 'remove' || verb === 'corrupt') && subject !== undefined && rest.length === 0) {
      const group = running.find(({ names }) => names.includes(subject));
      if (group === undefined) refuse(`The replicas are ${running.flatMap(({ names }) => names).join(', ')}`);
      group?.[verb](subject);
    } else {
      refuse('The commands are add [GROUP], remove REPLICA and corrupt REPLICA');
    }
  }

  /** Reads no more. The program has as long to finish what has been read as a replica may be silent. */
  windUp(): void {
    const { stallSeconds } = this.options;
    this.#endInput();
    const message = `Interrupted: the program had not ended ${stallSeconds} s later. Only agreed output was released`;
    setTimeout(() => this.#fail(new HeddleError('limit', message)), stallSeconds * 1000).unref();
  }

  readonly #brief = (): ReplicaBrief => {
    const { program, seed, known } = this.options;
    return { program, seed, known, inputs: this.#inputs.recorded() };
  };

  /** Every replica reads through the one record, so a file that changes meanwhile cannot set them apart. */
  readonly #onQuestion = (question: Question): Result => answer(this.#inputs, question);

  get #patience(): number {
    return Math.ceil((this.options.stallSeconds * 1000) / TICK_MS);
  }

  #startGroup(number: number): void {
    const { settings, replicas, trailing, failStop, megabytes, onEvent } = this.options;
    const around: Surroundings = {
      failStop,
      onEvent,
      patience: this.#patience,
      nameReplica: () => `r${++this.#named}`,
      startReplica: ({ course, journal }, here, onNews) => {
        if (!here && this.#remote?.hasRoom) return this.#remote.place({ group: number, course }, onNews);
        const process = { megabytes, onQuestion: this.#onQuestion, host: null };
        return new LocalReplica({ ...process, brief: this.#brief(), course, source: journal.source, onNews });
      },
      onRelease: (group, pieces) => this.#release(group, pieces),
      onError: (error) => this.#fail(error),
    };
    const group = new Group(number, { settings, retunings: [] }, around);
    this.#groups.push(group);
    this.#sequencer.expect(number);
    this.#append(group, { type: 'start' });
    for (let count = 0; count < replicas; count++) group.add();
    if (trailing === null) return;
    const links = { brief: this.#brief, startChild: () => this.#startWatched(), onEvent };
    group.trailingReplica = new TrailingReplica(group.course, {
      group: number,
      journal: group.journal,
      out: trailing,
      ...links,
    });
  }

  #startWatched(): Child {
    const onPulse = (): unknown => child.alive && this.#watched.set(child, 0);
    const child: Child = new Child({
      entry: 'replica.js',
      megabytes: this.options.megabytes,
      onQuestion: this.#onQuestion,
      onPulse,
    });
    this.#watched.set(child, -2 * this.#patience);
    void child.ended.then(() => this.#watched.delete(child));
    return child;
  }

  #tick(): void {
    for (const group of this.#groups) group.tick();
    for (const [child, silent] of this.#watched) {
      if (silent > this.#patience) void child.kill('stopped answering');
      else this.#watched.set(child, silent + 1);
    }
  }

  #append(group: Group, entry: Entry): void {
    group.append(entry);
    void this.#remote?.publish(group.number, group.journal);
  }

  async #feed(input: Readable): Promise<void> {
    const { every, groups } = this.options;
    for await (const arrived of linesOf(input)) {
      for (let from = 0; from < arrived.length; from += every * groups) {
        await this.#until(() => this.#sequencer.backlog < POINTS_AHEAD * every * groups);
        if (this.#isOver || this.#hasEndedInput) return;
        this.#deal(arrived.slice(from, from + every * groups));
      }
    }
    this.#endInput();
  }

  #deal(lines: readonly string[]): void {
    const { every, groups, key } = this.options;
    const shares = this.#groups.map((): string[] => []);
    for (const line of lines) {
      const number = groupOf(line, key, groups);
      shares[number].push(line);
      this.#sequencer.expect(number);
    }
    this.#lines += lines.length;
    for (const [number, share] of shares.entries()) {
      while (share.length > 0) this.#append(this.#groups[number], { type: 'lines', lines: share.splice(0, every) });
    }
  }

  #endInput(): void {
    if (this.#hasEndedInput || this.#isOver) return;
    this.#hasEndedInput = true;
    for (const group of this.#groups) {
      this.#sequencer.expect(group.number);
      this.#append(group, { type: 'end' });
    }
  }

  #release(group: Group, pieces: readonly Piece[]): void {
    this.options.onOutput(this.#sequencer.accept(group.number, pieces, group.exit !== undefined));
    // One group's failure ends the input of all, so that no more lines go to a program that is not there.
    if (this.#hasFailed) this.#endInput();
    this.#notify();
  }

  get #hasFailed(): boolean {
    return this.#groups.some(({ exit }) => exit !== undefined && exit.status !== 'ok');
  }

  get #isOver(): boolean {
    return this.#error !== undefined || this.#groups.every(({ exit }) => exit !== undefined);
  }

  #fail(cause: unknown): void {
    if (!this.#isOver) this.#error = { cause };
    this.#notify();
  }

  #notify(): void {
    const waiting = this.#wake;
    this.#wake = new Set();
    for (const wake of waiting) wake();
  }

  /** Waits for something to hold, or for the end. */
  async #until(holds: () => boolean): Promise<void> {
    while (!this.#isOver && !holds()) await new Promise<void>((resolve) => this.#wake.add(resolve));
  }
}
