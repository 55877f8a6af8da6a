import { Host, type Outcome } from '../../hosts/host.ts';
import type { ThreadName } from '../../protocol/names.ts';
import { type Answer, needsAnswer, type Request } from '../../protocol/request.ts';
import type { Services } from '../../protocol/services.ts';
import type { Forecast, Outlook } from '../../protocol/threads.ts';
import { type Command, isFinal, MAX_BATCH } from '../../wire/messages.ts';
import type { OwnGuest, Taker } from '../contract.ts';
import type { Signals } from '../signals.ts';
import { copyRequest } from './copy.ts';

/** The most answers that one call guesses. More would mostly go to spin loops and to memory that others change. */
const MOST_GUESSES = 64;

/**
 * The host in the driver's own thread, where a miss is a plain call. A thread cannot wait in the middle of a task here,
 * so such answers are guessed from the machine as it is. A wrong guess is only an edge that this run does not take.
 */
export class OwnHost extends Host {
  readonly #guest: OwnGuest;
  readonly #signals: Signals;
  #requests: Request[] = [];
  #guesses: Answer[] = [];
  #guessed = 0;
  #outlook: Outlook | undefined;
  #forecast: Forecast | undefined;
  /** How many of the requests the forecast has been shown. */
  #shown = 0;

  constructor(guest: OwnGuest, signals: Signals) {
    super();
    this.#guest = guest;
    this.#signals = signals;
  }

  get ready(): boolean {
    return true;
  }

  call(command: Command, _services: Services, outlook?: Outlook): Outcome {
    if (command.type !== 'run' && command.type !== 'answer') throw new Error(`the own host was sent ${command.type}`);
    this.#requests = [];
    this.#guesses = [];
    this.#guessed = 0;
    this.#outlook = outlook;
    this.#forecast = undefined;
    this.#shown = 0;
    this.#signals.running = this.thread;
    const halt = command.type === 'run' ? this.#guest.run(command, this.#take) : this.#guest.resume(command.answer);
    this.#signals.running = undefined;
    return halt ?? { type: 'requests', requests: this.#requests, guesses: this.#guesses };
  }

  waitsAt(request: Request): boolean {
    return request.kind === 'next';
  }

  close(): void {}

  readonly #take: Taker = (original) => {
    const request = copyRequest(original);
    if (this.#requests.push(request) >= MAX_BATCH || request.kind === 'next' || isFinal(request)) return undefined;
    const answer = needsAnswer(request) ? this.#guess() : null;
    if (answer !== undefined) this.#guesses.push(answer);
    return answer;
  };

  #guess(): Answer | undefined {
    if (this.#outlook === undefined || ++this.#guessed > MOST_GUESSES) return undefined;
    this.#forecast ??= this.#outlook.forecast(this.thread as ThreadName);
    let answer: Answer | undefined;
    while (this.#shown < this.#requests.length) answer = this.#forecast.answer(this.#requests[this.#shown++]);
    return answer;
  }
}
