import { abandon } from '../../../guest/core/link.ts';
import type { Condition } from '../../../wire/condition.ts';
import { Pipe } from '../../../wire/pipe.ts';
import type { Stop } from '../../modelled/meter.ts';
import { AttachmentPort } from '../attachments.ts';
import { ControlBlock, type Grant, HostState } from '../control-block.ts';
import type { Command, HostSetup, Question, Report } from '../messages.ts';

export type Reply = Extract<Command, { type: 'answer' }>;

/** A host's side of the conversation with the coordinator. A wait ends the thread if that has been terminated. */
export class Channel {
  readonly control: ControlBlock;
  readonly attachments: AttachmentPort;
  readonly #host: number;
  readonly #condition: Condition;
  readonly #commands: Pipe<Command>;
  readonly #reports: Pipe<Report>;
  readonly #questions: Pipe<Question>;
  readonly #results: Pipe<[unknown]>;
  #grantsTaken = 0;

  constructor({ control, host, pipes, port }: HostSetup) {
    this.control = new ControlBlock(control);
    this.#host = host;
    this.#condition = this.control.condition(host);
    this.attachments = new AttachmentPort(port);
    const inRun = { wait: (ready: () => boolean) => this.#wait(ready), wakeOther: () => this.wakeCoordinator() };
    // A service call is always finished, so that no half of one is left in the pipes for the next thread.
    const inService = {
      wait: (ready: () => boolean) => this.#condition.wait(ready, false),
      wakeOther: () => this.control.callService(),
    };
    this.#commands = new Pipe(pipes.commands, inRun);
    this.#reports = new Pipe(pipes.reports, inRun);
    this.#questions = new Pipe(pipes.questions, inService);
    this.#results = new Pipe(pipes.results, inService);
  }

  /** Waits to be given a thread. The coordinator sends one whole before it can terminate it. */
  nextThread(): Extract<Command, { type: 'run' }> {
    const isSent = (): boolean => this.control.state(this.#host) !== HostState.idle && this.#commands.hasData();
    this.#condition.wait(isSent, false);
    const command = this.#commands.read() as Extract<Command, { type: 'run' }>;
    this.#grantsTaken = command.grants;
    return command;
  }

  ask(name: Question['name'], argument: unknown): unknown {
    this.#questions.write({ name, argument });
    this.control.callService();
    return this.#results.read()[0];
  }

  /** The coordinator reads a report when it gets to this thread, and need not be woken for it. */
  report(report: Report): void {
    this.#reports.write(report);
  }

  wakeCoordinator(): void {
    this.control.coordinator.signal();
  }

  call(report: Report): Reply {
    this.report(report);
    this.wakeCoordinator();
    return this.#commands.read() as Reply;
  }

  nextGrant(): Grant {
    this.#wait(this.#isGranted);
    this.#grantsTaken = (this.#grantsTaken + 1) | 0;
    return this.control.lastGrant(this.#host);
  }

  /** Passes the token on before the report, so that the coordinator never sees the one without the other. */
  endQuantum(kind: Grant, report: Report & { stop: Stop }): void {
    this.control.passOn(this.#host, kind, report.stop);
    this.report(report);
    if (!this.control.leased) this.wakeCoordinator();
  }

  readonly #isGranted = (): boolean => this.control.grants(this.#host) !== this.#grantsTaken;

  #wait(ready: () => boolean): void {
    if (ready()) return;
    this.#condition.wait(() => ready() || this.control.state(this.#host) === HostState.abandoned, true);
    if (!ready()) abandon();
  }
}
