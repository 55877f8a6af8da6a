import { availableParallelism } from 'node:os';
import { MessageChannel, Worker } from 'node:worker_threads';
import { builtFile } from '../../hosts/install.ts';
import { hasStopped } from '../../hosts/workers.ts';
import { HeddleError } from '../../protocol/error.ts';
import type { ThreadName } from '../../protocol/names.ts';
import { Board, type Grant, HostState, MOST_HOSTS } from './board.ts';
import type { Command, HostSetup, Parcel, Question, Report, RunSetup } from './messages.ts';
import { ParcelPort } from './parcels.ts';
import { Pipe } from './pipe.ts';

const START_PATIENCE_MS = 60_000;
const MOST_PREWARMED = 4;

/** A real worker that runs one live thread after another, as the coordinator sees it. */
export class LiveHost {
  readonly reports: Pipe<Report>;
  readonly questions: Pipe<Question>;
  readonly parcels: ParcelPort;
  readonly results: Pipe<[unknown]>;
  /** The thread that it has been given, until that ends. */
  thread: ThreadName | undefined;
  /** It has asked for something, so it has started up. */
  started = false;
  readonly #commands: Pipe<Command>;
  readonly #worker: Worker;
  readonly #born = Date.now();
  /** The grants whose quanta the coordinator has got to. */
  #grants: number;

  constructor(
    readonly index: number,
    private readonly board: Board,
    run: RunSetup,
    wait: { forThread(ready: () => boolean): void; briefly(ready: () => boolean): void },
  ) {
    const [commands, reports, questions, results] = Array.from({ length: 4 }, Pipe.allocate);
    const wakeOther = (): void => board.bell(index).ring();
    this.reports = new Pipe(reports, { await: wait.forThread, wakeOther });
    this.#commands = new Pipe(commands, { await: wait.forThread, wakeOther });
    this.questions = new Pipe(questions, { await: wait.briefly, wakeOther });
    this.results = new Pipe(results, { await: wait.briefly, wakeOther });
    const { port1, port2 } = new MessageChannel();
    this.parcels = new ParcelPort(port1);
    this.#grants = board.grants(index);
    board.setState(index, HostState.starting);
    const setup: HostSetup = { ...run, host: index, pipes: { commands, reports, questions, results }, port: port2 };
    // Nothing of this process may show through to the program.
    const isolation = { env: {}, execArgv: [], stdout: true, stderr: true };
    this.#worker = new Worker(builtFile('live-host.cjs'), { workerData: setup, transferList: [port2], ...isolation });
    // A death is noticed by checkAlive; this event could only arrive once the coordinator stopped blocking.
    this.#worker.on('error', () => {});
    this.#worker.unref();
  }

  get state(): HostState {
    return this.board.state(this.index);
  }

  /** Whether a thread under a lease has granted it the next quantum already. */
  get isAhead(): boolean {
    return this.board.grants(this.index) !== this.#grants;
  }

  begin(thread: ThreadName, number: number, launch: string, parcel: Parcel | undefined): void {
    this.thread = thread;
    this.reports.clear();
    this.#commands.clear();
    this.parcels.discard();
    this.#grants = this.board.grants(this.index);
    this.board.setState(this.index, HostState.running);
    this.send({ type: 'run', thread, number, launch, parcel: parcel !== undefined, grants: this.#grants }, parcel);
    this.wake();
  }

  /** The thread has exited, or has to stop at its next wait. */
  end(terminated: boolean): void {
    this.thread = undefined;
    if (!terminated) return;
    this.board.setState(this.index, HostState.abandoned);
    this.wake();
  }

  grant(kind: Grant): void {
    if (!this.isAhead) this.board.grant(this.index, kind);
    this.#grants = (this.#grants + 1) | 0;
  }

  send(command: Command, parcel?: Parcel): void {
    this.parcels.send(parcel);
    this.#commands.write(command);
  }

  wake(): void {
    this.board.bell(this.index).ring();
  }

  checkAlive(): void {
    if (this.thread === undefined) return;
    if (!this.started && Date.now() - this.#born > START_PATIENCE_MS) {
      throw new HeddleError('internal', 'A live host did not start');
    }
    if (this.started && hasStopped(this.#worker))
      throw new HeddleError('limit', `Thread ${this.thread} ran out of memory`);
  }

  close(): void {
    this.parcels.close();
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
  readonly board = new Board(Board.allocate());
  readonly #setup: RunSetup;
  readonly #hosts: LiveHost[] = [];
  #serviceCalls = 0;

  constructor(setup: Omit<RunSetup, 'board'>) {
    this.#setup = { ...setup, board: this.board.memory };
    this.board.quantum = setup.settings.quantum;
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
    const spoilt = unused.find(({ state }) => state === HostState.spoilt);
    spoilt?.close();
    if (spoilt === undefined && this.#hosts.length === MOST_HOSTS) {
      throw new HeddleError('limit', `A live run can have at most ${MOST_HOSTS} threads at once`);
    }
    return this.#start(spoilt?.index ?? this.#hosts.length);
  }

  close(): void {
    for (const host of this.#hosts) host.close();
  }

  #start(index: number): LiveHost {
    this.#hosts[index] = new LiveHost(index, this.board, this.#setup, this.#wait);
    return this.#hosts[index];
  }

  readonly #checkAlive = (): void => {
    for (const host of this.#hosts) host.checkAlive();
  };

  readonly #wait = {
    forThread: (ready: () => boolean): void => {
      const wanted = (): boolean => ready() || this.board.serviceCalls !== this.#serviceCalls;
      for (this.#serve(); !ready(); this.#serve()) {
        this.beforeWait();
        this.board.coordinator.await(wanted, this.eager, this.#checkAlive);
      }
    },
    briefly: (ready: () => boolean): void => this.board.coordinator.await(ready, false, this.#checkAlive),
  };

  #serve(): void {
    const calls = this.board.serviceCalls;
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
