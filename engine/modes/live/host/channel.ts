import { abandon } from '../../../guest/core/link.ts';
import type { Stop } from '../../modelled/meter.ts';
import type { Bell } from '../bell.ts';
import { Board, type Grant, HostState } from '../board.ts';
import type { Command, HostSetup, Question, Report } from '../messages.ts';
import { ParcelPort } from '../parcels.ts';
import { Pipe } from '../pipe.ts';

export type Reply = Extract<Command, { type: 'answer' }>;

/** A host's side of the conversation with the coordinator. A wait ends the thread if that has been terminated. */
export class Channel {
  readonly board: Board;
  readonly parcels: ParcelPort;
  readonly #host: number;
  readonly #bell: Bell;
  readonly #commands: Pipe<Command>;
  readonly #reports: Pipe<Report>;
  readonly #questions: Pipe<Question>;
  readonly #results: Pipe<[unknown]>;
  #grantsTaken = 0;

  constructor({ board, host, pipes, port }: HostSetup) {
    this.board = new Board(board);
    this.#host = host;
    this.#bell = this.board.bell(host);
    this.parcels = new ParcelPort(port);
    const inRun = { await: (ready: () => boolean) => this.#await(ready), wakeOther: () => this.wakeCoordinator() };
    // A service is seen through, so that no half of one is left for the next thread.
    const inService = {
      await: (ready: () => boolean) => this.#bell.await(ready, false),
      wakeOther: () => this.board.callService(),
    };
    this.#commands = new Pipe(pipes.commands, inRun);
    this.#reports = new Pipe(pipes.reports, inRun);
    this.#questions = new Pipe(pipes.questions, inService);
    this.#results = new Pipe(pipes.results, inService);
  }

  /** Waits to be given a thread. The coordinator sends one whole before it can terminate it. */
  nextThread(): Extract<Command, { type: 'run' }> {
    const isSent = (): boolean => this.board.state(this.#host) !== HostState.idle && this.#commands.hasData();
    this.#bell.await(isSent, false);
    const command = this.#commands.read() as Extract<Command, { type: 'run' }>;
    this.#grantsTaken = command.grants;
    return command;
  }

  ask(name: Question['name'], argument: unknown): unknown {
    this.#questions.write({ name, argument });
    this.board.callService();
    return this.#results.read()[0];
  }

  /** The coordinator reads a report when it gets to this thread, and need not be woken for it. */
  report(report: Report): void {
    this.#reports.write(report);
  }

  wakeCoordinator(): void {
    this.board.coordinator.ring();
  }

  call(report: Report): Reply {
    this.report(report);
    this.wakeCoordinator();
    return this.#commands.read() as Reply;
  }

  nextGrant(): Grant {
    this.#await(this.#isGranted);
    this.#grantsTaken = (this.#grantsTaken + 1) | 0;
    return this.board.lastGrant(this.#host);
  }

  /** Passes the token on before the report, so that the coordinator never sees the one without the other. */
  endQuantum(kind: Grant, report: Report & { stop: Stop }): void {
    this.board.passOn(this.#host, kind, report.stop);
    this.report(report);
    if (!this.board.leased) this.wakeCoordinator();
  }

  readonly #isGranted = (): boolean => this.board.grants(this.#host) !== this.#grantsTaken;

  #await(ready: () => boolean): void {
    if (ready()) return;
    this.#bell.await(() => ready() || this.board.state(this.#host) === HostState.abandoned, true);
    if (!ready()) abandon();
  }
}
