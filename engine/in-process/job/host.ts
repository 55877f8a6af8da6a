import { Host, type HostReply, type HostThread, WorkerHost } from '../../hosts/host.ts';
import { isIdle, needsAnswer } from '../../protocol/kinds.ts';
import type { ThreadName } from '../../protocol/names.ts';
import type { Answer, Request } from '../../protocol/request.ts';
import type { Services } from '../../protocol/services.ts';
import type { MachineView, Speculation } from '../../protocol/threads.ts';
import { type Command, isFinal, MAX_BATCH } from '../../wire/messages.ts';
import type { InProcessGuest, RequestHandler } from '../contract.ts';
import type { Signals } from '../signals.ts';
import { copyRequest } from './copy.ts';

/** The most answers that one call speculates on. More would mostly go to spin loops and to memory that others change. */
const MOST_SPECULATED = 64;

/**
 * The host in the driver's own thread, where a miss is a plain call. A thread cannot wait in the middle of a task here,
 * so the host speculates: it takes such answers from the machine as it is. A wrong one is only an edge of the thread's
 * tree that this run does not take.
 */
export class InProcessHost extends Host {
  readonly #guest: InProcessGuest;
  readonly #signals: Signals;
  #requests: Request[] = [];
  #speculated: Answer[] = [];
  #asked = 0;
  #view: MachineView | undefined;
  #speculation: Speculation | undefined;
  /** How many of the requests the speculation has been shown. */
  #shown = 0;

  constructor(guest: InProcessGuest, signals: Signals) {
    super();
    this.#guest = guest;
    this.#signals = signals;
  }

  get ready(): boolean {
    return true;
  }

  call(command: Command, _services: Services, view?: MachineView): HostReply {
    if (command.type !== 'run' && command.type !== 'answer')
      throw new Error(`the in-process host was sent ${command.type}`);
    this.#requests = [];
    this.#speculated = [];
    this.#asked = 0;
    this.#view = view;
    this.#speculation = undefined;
    this.#shown = 0;
    this.#signals.pass(this.site);
    this.#signals.running = this.thread;
    const halt = command.type === 'run' ? this.#guest.run(command, this.#handle) : this.#guest.resume(command.answer);
    this.#signals.running = undefined;
    return halt ?? { type: 'requests', requests: this.#requests, speculated: this.#speculated };
  }

  waitsAt(request: Request): boolean {
    return isIdle(request);
  }

  close(): void {}

  readonly #handle: RequestHandler = (original) => {
    const request = copyRequest(original);
    this.#signals.pass(request.site);
    if (this.#requests.push(request) >= MAX_BATCH || isIdle(request) || isFinal(request)) return undefined;
    const answer = needsAnswer(request) ? this.#speculate() : null;
    if (answer !== undefined) this.#speculated.push(answer);
    return answer;
  };

  #speculate(): Answer | undefined {
    if (this.#view === undefined || ++this.#asked > MOST_SPECULATED) return undefined;
    this.#speculation ??= this.#view.speculation(this.thread as ThreadName);
    let answer: Answer | undefined;
    while (this.#shown < this.#requests.length) answer = this.#speculation.answer(this.#requests[this.#shown++]);
    return answer;
  }
}

/** A job's host in a worker of its own, which says as the in-process one does whose code it is running. */
export class SignallingHost extends WorkerHost {
  readonly #signals: Signals;

  constructor(worker: HostThread, signals: Signals) {
    super(worker);
    this.#signals = signals;
  }

  override call(command: Command, services: Services, view?: MachineView): HostReply {
    this.#signals.pass(this.site);
    this.#signals.running = this.thread;
    const reply = super.call(command, services, view);
    this.#signals.running = undefined;
    return reply;
  }
}
