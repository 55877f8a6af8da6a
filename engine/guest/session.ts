import { type Answer, needsAnswer, type Request } from '../protocol/request.ts';
import type { Services } from '../protocol/services.ts';
import { fingerprint } from '../wire/fingerprint.ts';
import type { Mailbox } from '../wire/mailbox.ts';
import { type Command, type Feed, isFinal, MAX_BATCH, type Probe, type Report } from '../wire/messages.ts';
import { Allowance, payloadBytes } from '../wire/payload.ts';
import { study } from './inspect/study.ts';
import { abandon, host, stop, watchLoops } from './link.ts';
import { RunAhead } from './run-ahead.ts';
import { cachedServices } from './services.ts';
import { runThread } from './thread.ts';

/** A batch that carries this much is sent at once. */
const BATCH_BYTES = 1 << 20;

const WATCHED_TURNS = 10_000;
const GLANCED_TURNS = 16;

/** A loop that backs off, or works between its looks, is taken to spin once a short probe has used this many ticks. */
const PROBE_TICKS = 100_000_000;

const EMPTY: Feed = { answers: [], prints: [] };

/** A host's side of the conversation with its driver. */
export class Session {
  readonly #mailbox: Mailbox<Report, Command>;
  #tape = EMPTY;
  #fed = 0;
  #probe: Probe | undefined;
  #probed = 0;
  #probeBegan = 0;
  #batch: Request[] = [];
  #batchBytes = 0;
  #allowance = new Allowance();
  #guesses: Answer[] = [];
  /** Set while the host is running ahead, which it may do for `#aheadLimit` requests. */
  #ahead: RunAhead | undefined;
  #aheadLimit = 0;
  /** A command that arrived while a thread was parked, and ended its run. */
  #waiting: Command | undefined;

  constructor(mailbox: Mailbox<Report, Command>) {
    this.#mailbox = mailbox;
    Object.assign(this.#link, { replaying: () => this.#fed < this.#tape.answers.length });
  }

  services(): Services {
    const fetch = (name: keyof Services, argument: unknown): unknown => {
      this.#mailbox.send({ type: 'service', name, argument });
      return (this.#mailbox.receive() as Extract<Command, { type: 'result' }>).value;
    };
    return cachedServices(fetch);
  }

  /** Obeys commands for the rest of the host's life. `prepare` is called before the first. */
  serve(prepare: () => void): never {
    this.#waiting = this.#mailbox.receive();
    prepare();
    for (let clean = true; ; ) {
      const command = this.#waiting ?? this.#mailbox.receive();
      this.#waiting = undefined;
      if (command.type !== 'run' && command.type !== 'study')
        throw new Error(`a host that runs nothing was sent ${command.type}`);
      if (!clean) {
        this.#mailbox.send({ type: 'spoilt' });
        continue;
      }
      if (command.type === 'study') {
        clean = this.#study(command);
        continue;
      }
      this.#tape = command.tape;
      this.#fed = 0;
      this.#probe = command.probe;
      this.#probed = 0;
      this.#allowance = new Allowance();
      clean = runThread(command.thread, command.launch, this.#link);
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

  readonly #link = (request: Request): Answer => {
    const carried = payloadBytes(request);
    const excess = request.kind === 'refuse' ? undefined : this.#allowance.spend(request, carried);
    if (this.#fed < this.#tape.answers.length) return this.#replay(request);
    if (this.#probe !== undefined) return this.#goRound(this.#probe, request);
    if (excess !== undefined) stop('limit', excess);
    this.#batch.push(request);
    this.#batchBytes += carried;
    const guess = this.#batch.length < this.#aheadLimit ? this.#ahead?.guess(request) : undefined;
    if (guess !== undefined) {
      this.#guesses.push(guess);
      return guess;
    }
    this.#ahead = undefined;
    if (!needsAnswer(request) && this.#batch.length < MAX_BATCH && this.#batchBytes < BATCH_BYTES) return null;
    this.#mailbox.send({ type: 'requests', requests: this.#batch, guesses: this.#guesses });
    this.#batch = [];
    this.#guesses = [];
    this.#batchBytes = 0;
    if (isFinal(request)) abandon();

    const command = this.#mailbox.receive();
    if (command.type === 'answer') {
      this.#aheadLimit = command.ahead;
      if (command.ahead > 0) this.#ahead = new RunAhead(this.#fetchPage);
      return command.answer;
    }
    if (command.type === 'probe') {
      this.#probe = command.probe;
      return command.probe.answers[0];
    }
    this.#waiting = command;
    return abandon();
  };

  readonly #fetchPage = (buffer: string, offset: number): string => {
    this.#mailbox.send({ type: 'page', buffer, offset });
    return (this.#mailbox.receive() as Extract<Command, { type: 'result' }>).value as string;
  };

  #replay(request: Request): Answer {
    const index = this.#fed++;
    if (fingerprint(request) === this.#tape.prints[index]) return this.#tape.answers[index];
    this.#mailbox.send({ type: 'diverged', index, request });
    return abandon();
  }

  /** The probe's first answer has been given already, by the tape or to the parked thread. */
  #goRound({ answers, prints, turns, watched }: Probe, request: Request): Answer {
    const at = (this.#probed + 1) % answers.length;
    const matches = fingerprint(request) === prints[at];
    if (this.#probed === 0) this.#probeBegan = request.ticks;
    if (matches) this.#probed++;
    const isSpent = request.ticks - this.#probeBegan > (watched ? host.program.maxTicks : PROBE_TICKS);
    const made = matches && isSpent ? turns : Math.floor(this.#probed / answers.length);
    if (matches && made < turns - (watched ? WATCHED_TURNS : GLANCED_TURNS)) return answers[at];
    const watch = watchLoops();
    if (matches && made < turns) return answers[at];
    // A loop that was cut short for its ticks has not been watched, and may be a long piece of work.
    const counts = matches && (isSpent || !watch.verdict().endless);
    this.#mailbox.send({ type: 'turns', turns: counts && watched ? turns - 1 : made, counts });
    return abandon();
  }
}
