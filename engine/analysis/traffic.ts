import type { ThreadName } from '../protocol/names.ts';
import type { Step } from '../protocol/trace.ts';
import { type End, isPipe, type Side, type Transfer } from '../protocol/traffic.ts';
import { listOf, plural } from '../protocol/wording.ts';
import { Conversation } from '../resources/gist/conversation.ts';
import type { Gist } from '../resources/gist/gist.ts';
import { layoutOf } from './layout.ts';
import { otherSide, transferOf } from './transfers.ts';

const MOST_LISTED = 3;

/** One message on a connection of a run. */
export interface Message extends Gist {
  /** The step that sent it or, if it comes from outside the program, received it. */
  readonly step: number;
  /** For a request its reply, and for a reply its request. */
  partner: Message | undefined;
  /** The step that received it. */
  received: number | undefined;
  /** For a statement that writes in a transaction: the step from which others see that. Infinite if they never do. */
  committed: number | undefined;
  /** For a statement in a transaction: the step that began that. */
  readonly begun: number | undefined;
}

interface Connection {
  readonly end: End;
  readonly conversation: Conversation;
  /** By side: the step that opened that end, until it is closed. */
  readonly open: Partial<Record<Side, Step>>;
  readonly unanswered: Message[];
  /** The writes of the transaction that is open. */
  transaction: Message[] | undefined;
  begun?: number | undefined;
  /** The latest request, which the later parts of a body belong to. */
  latest: Message | undefined;
}

/** What a step sends or receives. */
export interface Exchange {
  readonly end: End;
  readonly length: number;
  readonly messages: readonly Message[];
}

/** What a thread that is idle at the end of a run has to do with the network. */
export interface Expectation {
  /** In words that follow the thread's name. */
  readonly text: string;
  readonly step: number;
  /** With `nothing`, it only keeps a server or a connection to a service open. */
  readonly awaits: 'reply' | 'data' | 'nothing';
}

const isQuiet = ({ isRoutine, isError, partner, role }: Message): boolean =>
  role === 'reply' ? !isError && (isRoutine || partner?.isRoutine) === true : isRoutine === true && !partner?.isError;

/** A statement is told with its result, which is what a reader wants to know of it. */
const isToldWhole = ({ statement }: Message, { isOutside }: End): boolean =>
  statement !== undefined || isOutside === true;

/** All that is said on the connections of one run, read as messages. */
export class Traffic {
  readonly #exchanges = new Map<number, Exchange>();
  /** By a client's step that takes an event: the step that asked for what it gets. */
  readonly #askers = new Map<number, number>();
  /** By the step that submitted a send: the step in which it took effect. */
  readonly #effects = new Map<number, Step>();
  readonly #connections = new Map<string, Connection>();
  readonly #listeners = new Map<string, { readonly step: Step; readonly via: string }>();

  constructor(readonly steps: readonly Step[]) {
    if (!steps.some((step) => transferOf(step) !== undefined)) return;
    const layout = layoutOf(steps);
    for (const step of steps) {
      const transfer = transferOf(step);
      if (transfer === undefined) continue;
      if ('connection' in transfer) this.#apply(step, transfer, layout.senders(step));
      else if (transfer.type === 'listen') this.#listeners.set(transfer.listener, { step, via: transfer.via });
      else this.#listeners.delete(transfer.listener);
    }
  }

  exchange({ index }: Step): Exchange | undefined {
    return this.#exchanges.get(index);
  }

  /** What a step asks to have sent in the background. */
  submitted({ index }: Step): string | undefined {
    const effect = this.#effects.get(index);
    return effect && this.subject(effect);
  }

  /** The first statement that a step asks to have sent in the background. */
  statementOf({ index }: Step): Message | undefined {
    const effect = this.#effects.get(index);
    return (effect && this.exchange(effect))?.messages.find(({ statement }) => statement !== undefined);
  }

  /** The step at which a request was carried out, which is later than its own if a service kept it waiting. */
  carriedOut({ step, partner }: Message): number {
    const isOutside = this.#exchanges.get(step)?.end.isOutside;
    return isOutside && partner !== undefined ? Math.max(step, this.steps[partner.step].cause) : step;
  }

  /** The step that sent the request which this one hears of. */
  asker({ index }: Step): Step | undefined {
    return this.steps[this.#askers.get(index) ?? -1];
  }

  /** Whether a story can do without the step: a handshake, or a reply that is told with its statement. */
  isQuiet(step: Step): boolean {
    const exchange = this.exchange(step);
    if (exchange === undefined) return transferOf(step)?.type === 'open';
    const isTold = ({ role, partner }: Message): boolean =>
      role === 'reply' && step.event !== undefined && partner !== undefined && isToldWhole(partner, exchange.end);
    return exchange.messages.every((message) => isQuiet(message) || isTold(message));
  }

  /** Whether the words for a call say what came of it. Those for a plain send do not. */
  hasResult(step: Step): boolean {
    const exchange = this.exchange(step);
    return exchange === undefined || exchange.messages.some((message) => isToldWhole(message, exchange.end));
  }

  /** What is sent or received, such as `GET used`. */
  subject(step: Step, withReplies = false): string | undefined {
    const exchange = this.exchange(step);
    if (exchange === undefined) return undefined;
    const telling = exchange.messages.filter((message) => !isQuiet(message));
    const texts = (telling.length > 0 ? telling : exchange.messages).map((message) => {
      const { role, text, partner } = message;
      if (role === 'reply') return text || 'OK';
      const isWhole =
        withReplies && role === 'request' && step.event === undefined && isToldWhole(message, exchange.end);
      if (!isWhole) return text;
      if (partner === undefined) return `${text} → no reply`;
      const isObvious = partner.text === '' || (partner.text === 'rolled back' && /^rollback/i.test(text));
      if (isObvious) return text;
      const isBlocked = message.statement !== undefined && this.carriedOut(message) > message.step;
      return `${text} → ${isBlocked ? 'waits, then ' : ''}${partner.text}`;
    });
    return texts.length === 0 ? plural(exchange.length, 'byte') : listOf(texts, MOST_LISTED);
  }

  /** Such as `sends GET used → nil`. Without `withReplies`, it says nothing of what comes of a request. */
  text(step: Step, withReplies: boolean): string | undefined {
    const exchange = this.exchange(step);
    if (exchange === undefined) return undefined;
    const subject = this.subject(step, withReplies);
    const { via } = exchange.end;
    if (isPipe(via)) return step.event === undefined ? `writes ${subject} to ${via}` : `reads ${subject} from ${via}`;
    const [first, ...others] = exchange.messages;
    const request =
      first?.role === 'reply' && others.every(({ role }) => role === 'notice') ? first.partner : undefined;
    if (step.event === undefined) return `${first?.role === 'reply' ? 'answers' : 'sends'} ${subject}`;
    if (request === undefined) return `receives ${subject}`;
    return withReplies ? `receives ${subject} for ${request.text}` : `receives the reply to ${request.text}`;
  }

  /** What the step's thread waits for before it, such as `the reply to GET /x`. */
  awaited(step: Step): string | undefined {
    const [first] = step.event === undefined ? [] : (this.exchange(step)?.messages ?? []);
    return first?.role === 'reply' && first.partner ? `the reply to ${first.partner.text}` : first?.text || undefined;
  }

  expectation(thread: ThreadName): Expectation | undefined {
    const connections = [...this.#connections.values()];
    const asked = connections.flatMap(({ open, unanswered }) => (open.client?.thread === thread ? unanswered : []));
    if (asked.length > 0) {
      const noun = asked[0].statement === undefined ? 'response' : 'reply';
      const requests = listOf(
        asked.map(({ text }) => text),
        MOST_LISTED,
      );
      return { text: `waits for the ${noun} to ${requests}`, step: asked[0].step, awaits: 'reply' };
    }
    const listeners = [...this.#listeners.values()].filter(({ step }) => step.thread === thread);
    if (listeners.length > 0) {
      const text = `is listening on ${listOf([...new Set(listeners.map(({ via }) => via))])}`;
      return { text, step: listeners[0].step.index, awaits: 'nothing' };
    }
    for (const { open, end } of connections) {
      const opening = [open.client, open.server].find((step) => step?.thread === thread);
      if (opening === undefined) continue;
      if (end.isOutside)
        return { text: `keeps a connection to ${end.via} open`, step: opening.index, awaits: 'nothing' };
      const text = `waits for data on a connection ${opening === open.client ? 'to' : 'accepted on'} ${end.via}`;
      return { text, step: opening.index, awaits: 'data' };
    }
    return undefined;
  }

  #apply(step: Step, transfer: Extract<Transfer, End>, senders: readonly number[]): void {
    const { side } = transfer;
    const connection = this.#connections.get(transfer.connection) ?? {
      end: transfer,
      conversation: new Conversation(),
      open: {},
      unanswered: [],
      transaction: undefined,
      latest: undefined,
    };
    this.#connections.set(transfer.connection, connection);
    if (transfer.type === 'open' && (step.event === undefined || side === 'server')) connection.open[side] = step;
    if (transfer.type === 'close') connection.open[side] = undefined;
    const asker = connection.unanswered[0] ?? connection.latest;
    if (step.event !== undefined && side === 'client' && asker !== undefined) this.#askers.set(step.index, asker.step);
    if (transfer.type !== 'data') return;

    const { bytes, length } = transfer;
    const isSaid = step.event === undefined || transfer.isOutside;
    const speaker = step.event === undefined ? side : otherSide(side);
    const messages = isSaid
      ? connection.conversation.hear(speaker, bytes, length).map((gist) => this.#note(connection, gist, step))
      : senders
          .flatMap((sender) => this.#exchanges.get(sender)?.messages ?? [])
          .filter((each) => each.received === undefined);
    this.#exchanges.set(step.index, { end: transfer, length, messages });
    if (step.type === 'effect') this.#effects.set(step.cause, step);
    if (step.event === undefined) return;
    for (const message of messages) message.received = step.index;
    const request = messages.find(({ role }) => role === 'reply')?.partner;
    if (request !== undefined) this.#askers.set(step.index, request.step);
  }

  #note(connection: Connection, gist: Gist, { index }: Step): Message {
    const begun = gist.statement && connection.transaction && connection.begun;
    const message: Message = {
      ...gist,
      step: index,
      partner: undefined,
      received: undefined,
      committed: undefined,
      begun,
    };
    if (gist.role === 'reply') message.partner = connection.unanswered.shift();
    if (message.partner !== undefined) message.partner.partner = message;
    if (gist.role === 'request') {
      connection.unanswered.push(message);
      connection.latest = message;
    }
    const { transaction, writes = [] } = gist.statement ?? {};
    if (transaction === 'begin' && connection.transaction === undefined)
      [connection.transaction, connection.begun] = [[], index];
    if (writes.length > 0 && connection.transaction !== undefined) {
      message.committed = Number.POSITIVE_INFINITY;
      connection.transaction.push(message);
    }
    if (transaction === 'commit') for (const write of connection.transaction ?? []) write.committed = index;
    if (transaction === 'commit' || transaction === 'rollback') connection.transaction = undefined;
    return message;
  }
}
