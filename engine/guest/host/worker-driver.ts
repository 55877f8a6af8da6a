import { needsAnswer } from '../../protocol/kinds.ts';
import type { Answer, Request } from '../../protocol/request.ts';
import type { Services } from '../../protocol/services.ts';
import type { Mailbox } from '../../wire/mailbox.ts';
import { type Command, isFinal, MAX_BATCH, type Report } from '../../wire/messages.ts';
import { cachedServices } from '../../wire/services.ts';
import { abandon, loadProgram } from '../core/link.ts';
import { type Driver, Playback } from './playback.ts';
import { RunAhead } from './run-ahead.ts';
import { study } from './study.ts';
import { runThread } from './thread.ts';

/** A batch that carries this much is sent at once. */
const BATCH_BYTES = 1 << 20;
const SPARE_FRAMES = 1000;

/** Overflows the stack now if it is nearly full. An overflow in the middle of an exchange would leave its reply unread. */
function needStack(frames: number): number {
  return frames === 0 ? 0 : 1 + needStack(frames - 1);
}

/** A host's side of the conversation with a driver in another thread. */
export class WorkerDriver implements Driver {
  readonly #mailbox: Mailbox<Report, Command>;
  readonly #playback = new Playback(this);
  #batch: Request[] = [];
  #batchBytes = 0;
  #speculated: Answer[] = [];
  /** Set while the host is running ahead, which it may do for `#aheadLimit` requests. */
  #ahead: RunAhead | undefined;
  #aheadLimit = 0;
  /** A command that arrived while a thread was parked, and ended its run. */
  #waiting: Command | undefined;

  constructor(mailbox: Mailbox<Report, Command>) {
    this.#mailbox = mailbox;
  }

  services(): Services {
    const fetch = (name: keyof Services, argument: unknown): unknown => {
      needStack(SPARE_FRAMES);
      this.#mailbox.send({ type: 'service', name, argument });
      return (this.#mailbox.receive() as Extract<Command, { type: 'result' }>).value;
    };
    return cachedServices(fetch);
  }

  /** Obeys commands for the rest of the host's life. `isClean` says whether it can run a thread to begin with. */
  serve(isClean: boolean): never {
    for (let clean = isClean; ; ) {
      const command = this.#waiting ?? this.#mailbox.receive();
      this.#waiting = undefined;
      if (command.type !== 'run' && command.type !== 'study')
        throw new Error(`a host that runs nothing was sent ${command.type}`);
      if (!clean) {
        this.#mailbox.send({ type: 'tainted' });
        continue;
      }
      loadProgram();
      if (command.type === 'study') {
        clean = this.#study(command);
        continue;
      }
      this.#playback.begin(command);
      clean = runThread(command.thread, command.launch, this.#playback.link);
    }
  }

  #study(command: Extract<Command, { type: 'study' }>): boolean {
    const { studied, clean } = study(command, (request, buffer, offset, length) => {
      this.#mailbox.send({ type: 'memory', request, buffer, offset, length });
      return (this.#mailbox.receive() as Extract<Command, { type: 'result' }>).value as string;
    });
    this.#mailbox.send({ type: 'studied', ...studied });
    return clean;
  }

  tell(report: Report): void {
    this.#mailbox.send(report);
  }

  ask(request: Request, carried: number): Answer {
    this.#batch.push(request);
    this.#batchBytes += carried;
    const speculated = this.#batch.length < this.#aheadLimit ? this.#ahead?.speculate(request) : undefined;
    if (speculated !== undefined) {
      this.#speculated.push(speculated);
      return speculated;
    }
    this.#ahead = undefined;
    if (!needsAnswer(request) && this.#batch.length < MAX_BATCH && this.#batchBytes < BATCH_BYTES) return null;
    this.#mailbox.send({ type: 'requests', requests: this.#batch, speculated: this.#speculated });
    this.#batch = [];
    this.#speculated = [];
    this.#batchBytes = 0;
    if (isFinal(request)) return request.kind === 'exit' ? null : abandon();

    const command = this.#mailbox.receive();
    if (command.type === 'answer') {
      this.#aheadLimit = command.ahead;
      if (command.ahead > 0) this.#ahead = new RunAhead(this.#fetchPage);
      return command.answer;
    }
    if (command.type === 'probe') return this.#playback.probe(command.probe);
    this.#waiting = command;
    return abandon();
  }

  readonly #fetchPage = (buffer: string, offset: number): string => {
    this.#mailbox.send({ type: 'page', buffer, offset });
    return (this.#mailbox.receive() as Extract<Command, { type: 'result' }>).value as string;
  };
}
