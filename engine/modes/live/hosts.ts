import { availableParallelism } from 'node:os';
import { MessageChannel, Worker } from 'node:worker_threads';
import { builtFile } from '../../hosts/install.ts';
import { HOST_FLAGS, hasStopped } from '../../hosts/workers.ts';
import { HeddleError } from '../../protocol/error.ts';
import type { ThreadName } from '../../protocol/names.ts';
import { Pipe } from '../../wire/pipe.ts';
import { AttachmentPort } from './attachments.ts';
import { ControlBlock, type Grant, HostState, MOST_HOSTS } from './control-block.ts';
import type { Attachments, Command, HostSetup, Question, Report, RunSetup } from './messages.ts';

const START_TIMEOUT_MS = 60_000;
const MOST_PREWARMED = 4;

/** A real worker that runs one live thread after another, as the coordinator sees it. */
export class LiveHost {
  readonly reports: Pipe<Report>;
  readonly questions: Pipe<Question>;
  readonly attachments: AttachmentPort;
  readonly results: Pipe<[unknown]>;
  /** The thread that it has been given, until that ends. */
  thread: ThreadName | undefined;
  /** It has asked for something, so it has started up. */
  started = false;
  readonly #commands: Pipe<Command>;
  readonly #worker: Worker;
  readonly #createdAt = Date.now();
  /** The grants whose quanta the coordinator has got to. */
  #grants: number;

  constructor(
    readonly index: number,
    private readonly control: ControlBlock,
    run: RunSetup,
    wait: { forThread(ready: () => boolean): void; briefly(ready: () => boolean): void },
  ) {
    const [commands, reports, questions, results] = Array.from({ length: 4 }, Pipe.allocate);
    const wakeOther = (): boolean => control.condition(index).signal();
    this.reports = new Pipe(reports, { wait: wait.forThread, wakeOther });
    this.#commands = new Pipe(commands, { wait: wait.forThread, wakeOther });
    this.questions = new Pipe(questions, { wait: wait.briefly, wakeOther });
    this.results = new Pipe(results, { wait: wait.briefly, wakeOther });
    const { port1, port2 } = new MessageChannel();
    this.attachments = new AttachmentPort(port1);
    this.#grants = control.grants(index);
    control.setState(index, HostState.starting);
    const setup: HostSetup = { ...run, host: index, pipes: { commands, reports, questions, results }, port: port2 };
    // Nothing of this process may show through to the program.
    const isolation = { env: {}, execArgv: HOST_FLAGS, stdout: true, stderr: true };
    this.#worker = new Worker(builtFile('live-host.cjs'), { workerData: setup, transferList: [port2], ...isolation });
    // A death is noticed by checkAlive; this event could only arrive once the coordinator stopped blocking.
    this.#worker.on('error', () => {});
    this.#worker.unref();
  }

  get state(): HostState {
    return this.control.state(this.index);
  }

  /** Whether a thread under a lease has granted it the next quantum already. */
  get isAhead(): boolean {
    return this.control.grants(this.index) !== this.#grants;
  }

  begin(thread: ThreadName, number: number, launch: string, attachments: Attachments | undefined): void {
    this.thread = thread;
    this.reports.clear();
    this.#commands.clear();
    this.attachments.discard();
    this.#grants = this.control.grants(this.index);
    this.control.setState(this.index, HostState.running);
    this.send(
      { type: 'run', thread, number, launch, attached: attachments !== undefined, grants: this.#grants },
      attachments,
    );
    this.wake();
  }

  /** The thread has exited, or has to stop at its next wait. */
  end(terminated: boolean): void {
    this.thread = undefined;
    if (!terminated) return;
    this.control.setState(this.index, HostState.abandoned);
    this.wake();
  }

  grant(kind: Grant): void {
    if (!this.isAhead) this.control.grant(this.index, kind);
    this.#grants = (this.#grants + 1) | 0;
  }

  send(command: Command, attachments?: Attachments): void {
    this.attachments.send(attachments);
    this.#commands.write(command);
  }

  wake(): void {
    this.control.condition(this.index).signal();
  }

  checkAlive(): void {
    if (this.thread === undefined) return;
    if (!this.started && Date.now() - this.#createdAt > START_TIMEOUT_MS) {
      throw new HeddleError('internal', 'A live host did not start');
    }
    if (this.started && hasStopped(this.#worker))
      throw new HeddleError('limit', `Thread ${this.thread} ran out of memory`);
  }

  close(): void {
    this.attachments.close();
    void this.#worker.terminate();
  }
}

/** The hosts of a live run. Whenever the coordinator waits for one, it answers the questions of all. */
export class LiveHosts {
  /** Whether to spin before sleeping. Not while a lease runs: the threads need the processors. */
  eager = true;
  /** Called before a wait that may be long. */
  beforeWait: () => void = () => {};
  answer: (question: Question) => unknown = () => null;
  readonly control = new ControlBlock(ControlBlock.allocate());
  readonly #setup: RunSetup;
  readonly #hosts: LiveHost[] = [];
  #serviceCalls = 0;

  constructor(setup: Omit<RunSetup, 'control'>) {
    this.#setup = { ...setup, control: this.control.memory };
    this.control.quantum = setup.settings.quantum;
  }

  /** A host takes a while to start. This starts the main thread's, and more if `source` looks as if it has threads. */
  prewarm(source: string): void {
    const workers = source.includes('worker_threads') ? Math.min(availableParallelism(), MOST_PREWARMED) : 0;
    while (this.#hosts.length <= workers) this.#start(this.#hosts.length);
  }

  /** A host for a new thread. */
  take(): LiveHost {
    const unused = this.#hosts.filter((host) => host.thread === undefined);
    const free =
      unused.find(({ state }) => state === HostState.idle) ?? unused.find(({ state }) => state === HostState.starting);
    if (free !== undefined) return free;
    const tainted = unused.find(({ state }) => state === HostState.tainted);
    tainted?.close();
    if (tainted === undefined && this.#hosts.length === MOST_HOSTS) {
      throw new HeddleError('limit', `A live run can have at most ${MOST_HOSTS} threads at once`);
    }
    return this.#start(tainted?.index ?? this.#hosts.length);
  }

  close(): void {
    for (const host of this.#hosts) host.close();
  }

  #start(index: number): LiveHost {
    this.#hosts[index] = new LiveHost(index, this.control, this.#setup, this.#wait);
    return this.#hosts[index];
  }

  readonly #checkAlive = (): void => {
    for (const host of this.#hosts) host.checkAlive();
  };

  readonly #wait = {
    forThread: (ready: () => boolean): void => {
      const wanted = (): boolean => ready() || this.control.serviceCalls !== this.#serviceCalls;
      for (this.#serve(); !ready(); this.#serve()) {
        this.beforeWait();
        this.control.coordinator.wait(wanted, this.eager, this.#checkAlive);
      }
    },
    briefly: (ready: () => boolean): void => this.control.coordinator.wait(ready, false, this.#checkAlive),
  };

  #serve(): void {
    const calls = this.control.serviceCalls;
    if (calls === this.#serviceCalls) return;
    this.#serviceCalls = calls;
    for (const host of this.#hosts) {
      if (!host.questions.hasData()) continue;
      host.started = true;
      host.results.write([this.answer(host.questions.read())]);
      host.wake();
    }
  }
}
