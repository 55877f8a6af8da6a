import type { Hint } from '../protocol/hint.ts';
import { isControlPort, type PortId, parentOf } from '../protocol/names.ts';
import type { LoopEvent, Request, RequestOf } from '../protocol/request.ts';
import type { Bytes, Scalar } from '../protocol/scalar.ts';
import type { Location, SiteTable } from '../protocol/source.ts';
import type { Step, Stretch } from '../protocol/trace.ts';
import { bytesText, headline, milliseconds, plural, quote } from '../protocol/wording.ts';
import { WORDS } from '../resources/words.ts';
import { callOf, resultOf, type WordedCall, workText } from './calls.ts';
import { Locks } from './locks.ts';
import { Names, stretchOf } from './names.ts';
import { Traffic } from './traffic.ts';
import { transferOf } from './transfers.ts';

/** Says what the steps of one run do, each in one line that follows the name of its thread. */
export class Describer {
  #locks: Locks | undefined;
  #traffic: Traffic | undefined;

  constructor(
    readonly steps: readonly Step[],
    readonly sites: SiteTable,
    readonly names = new Names(steps, sites),
  ) {}

  get traffic(): Traffic {
    this.#traffic ??= new Traffic(this.steps);
    return this.#traffic;
  }

  /** Whether the step touches a cell that is used as a lock, or one that belongs to an object of the library. */
  isLocking(step: Step): boolean {
    if (step.request?.kind === 'hint') return step.request.hint.type === 'sync';
    const stretch = stretchOf(step.request);
    return stretch !== undefined && (this.#freeValue(stretch) !== undefined || this.names.isObject(stretch));
  }

  /** Whether the step is part of the workings of an object of the library, whose hints say better what it does. */
  isInsideObject(step: Step): boolean {
    const stretch = stretchOf(step.request);
    return stretch !== undefined && this.names.isObject(stretch);
  }

  /** Such as `reads 0 from views[0]`. */
  step(step: Step): string {
    const request = step.request as Request;
    switch (step.type) {
      case 'clock':
        return `time moves on to ${milliseconds(step.time)}`;
      case 'kill':
        if (request.kind === 'terminate' && request.signal)
          return `is ended by the ${request.signal} from ${this.steps[step.cause].thread}`;
        return `is terminated by ${this.steps[step.cause].thread}`;
      case 'effect':
        return this.#call(step);
      case 'sleep':
        return `goes to sleep on ${this.place(step)}`;
      case 'wake':
        return step.answer === 'ok'
          ? `is woken by ${this.steps[step.cause].thread}`
          : `times out waiting on ${this.place(step)}`;
      case 'request':
        return step.event === undefined
          ? (this.#locking(step) ?? this.#request(step, request))
          : this.#task(step, step.event);
    }
  }

  /** What a step sets out to do, whatever comes of it: true in another schedule too. */
  intent(step: Step): string {
    const { request, type } = step;
    const worded = callOf(step);
    if (worded !== undefined) return this.traffic.text(step, false) ?? worded.words.intent(worded.call);
    if (step.event?.type === 'resource') return this.traffic.text(step, false) ?? this.step(step);
    if (type === 'wake') return this.step(step);
    if (this.isInsideObject(step)) return this.#locking(step) ?? `uses ${this.place(step)}`;
    switch (request?.kind) {
      case 'load':
      case 'loadBytes':
        return `reads ${this.place(step)}`;
      case 'notify':
        return `notifies ${this.place(step)}`;
      case 'wait':
        return `waits on ${this.place(step)}`;
      case 'receive':
        return 'looks for a message';
      default:
        return this.step(step);
    }
  }

  /** The same as `step`, with who does it. */
  sentence(step: Step): string {
    return step.thread === undefined ? this.step(step) : `${step.thread} ${this.step(step)}`;
  }

  /** The line of a step. A task has the line that asked for it, if its own thread did. */
  location(step: Step): Location | undefined {
    if (step.event !== undefined) {
      const cause = this.asker(step);
      return cause && this.location(cause);
    }
    const { request } = step;
    if (request?.kind === 'exit') return request.failure?.location;
    const site = request === undefined || request.kind === 'start' ? undefined : this.sites.site(request.site);
    return site && { file: site.file, line: site.line, column: site.column };
  }

  /** The step of the same thread that asked for this event or effect. What reaches a server was not asked for. */
  asker(step: Step): Step | undefined {
    const { event, type, thread } = step;
    if (type !== 'effect' && (event === undefined || event.type === 'message')) return undefined;
    const transfer = event && transferOf(step);
    const isConnection = transfer !== undefined && 'side' in transfer;
    const isConnecting = isConnection && transfer.type === 'open' && transfer.side === 'client';
    const asker = isConnection && !isConnecting ? this.traffic.asker(step) : this.steps[step.cause];
    return asker?.thread === thread ? asker : undefined;
  }

  /** What the background work that a step submits is, in a few words. */
  work(step: Step): string {
    const data = this.traffic.submitted(step);
    return data === undefined ? workText(step.request as RequestOf<'submit'>) : `send ${data}`;
  }

  /** The name of the memory that a step touches. */
  place(step: Step): string {
    return this.names.of(stretchOf(step.request) as Stretch);
  }

  #freeValue(stretch: Stretch): Scalar | undefined {
    this.#locks ??= new Locks(this.steps);
    return this.#locks.freeValue(stretch);
  }

  #locking(step: Step): string | undefined {
    const { access, request } = step;
    const free = access?.atomic && request?.kind !== 'wait' ? this.#freeValue(access) : undefined;
    if (access === undefined || free === undefined) return undefined;
    const lock = this.names.isObject(access) ? this.place(step) : `the lock ${this.place(step)}`;
    if (access.before === free) return access.after === free ? undefined : `takes ${lock}`;
    return access.after === free ? `releases ${lock}` : `finds ${lock} taken`;
  }

  #request(step: Step, request: Request): string {
    const { access, answer } = step;
    switch (request.kind) {
      case 'load':
        return `reads ${answer} from ${this.place(step)}`;
      case 'store':
        return `writes ${request.value} to ${this.place(step)}`;
      case 'update':
      case 'compareExchange':
        if (request.kind === 'compareExchange' && !access?.writes) {
          return `fails to swap ${this.place(step)}: it is ${answer}, not ${request.expected}`;
        }
        return access?.before === access?.after
          ? `finds ${this.place(step)} at ${access?.before} and leaves it so`
          : `changes ${this.place(step)} from ${access?.before} to ${access?.after}`;
      case 'loadBytes':
        return `reads ${bytesText(answer as Bytes)} from ${this.place(step)}`;
      case 'storeBytes':
        return `writes ${bytesText(request.bytes)} to ${this.place(step)}`;
      case 'wait':
      case 'waitAsync':
        if (answer === 'pending') return `starts to wait on ${this.place(step)}`;
        if (answer === 'timed-out') return `times out at once on ${this.place(step)}`;
        return `does not wait: ${this.place(step)} is ${access?.before}, not ${request.expected}`;
      case 'notify':
        return `notifies ${this.place(step)}, ${answer === 0 ? 'but nobody is waiting' : `waking ${plural(answer as number, 'waiter')}`}`;
      case 'share':
        return `shares a buffer of ${plural(request.size, 'byte')}`;
      case 'channel':
        return 'opens a message channel';
      case 'subscribe':
        return `joins the broadcast channel ${quote(request.topic)}`;
      case 'listen':
        if (request.failed) return 'leaves its other messages for later';
        return request.on ? 'listens for messages' : 'stops listening for messages';
      case 'post':
        if (isControlPort(request.port)) return `reports to ${peerOf(request.port)}`;
        return `posts ${request.preview}${peerOf(request.port) ? ` to ${peerOf(request.port)}` : ''}`;
      case 'receive':
        return answer === null ? 'looks for a message and finds none' : this.#receipt(step);
      case 'close':
        return 'closes a port';
      case 'start':
        return 'starts';
      case 'spawn':
        return `starts the ${request.title === undefined ? `worker ${request.thread}` : `process ${request.thread} (${request.title})`}`;
      case 'terminate':
        return `asks for ${request.thread} to be terminated`;
      case 'exit':
        if (request.failure !== undefined) return `fails: ${headline(request.failure.message)}`;
        if (request.unsettled) return 'runs out of work with a top-level await still pending';
        return request.code === 0 ? 'exits' : `exits with code ${request.code}`;
      case 'setTimer':
        return `sets a timer for ${milliseconds(request.delay)}`;
      case 'clearTimer':
        return 'clears a timer';
      case 'clock':
        return `reads the clock at ${milliseconds(request.origin ? step.time : (answer as number))}`;
      case 'glance':
        return 'notes the time';
      case 'work':
        return `spends ${milliseconds(request.ms)} in ${request.label}`;
      case 'seed':
        return 'draws its random numbers';
      case 'choose':
        return request.labels?.[answer as number] ?? `chooses option ${(answer as number) + 1} of ${request.count}`;
      case 'call':
        return this.#call(step);
      case 'submit':
        return request.call === null ? `starts ${request.label}` : `asks to ${this.work(step)}`;
      case 'output':
        return `prints ${quote(request.text.trimEnd())}`;
      case 'hint':
        return hintText(request.hint, this.names);
      case 'next':
        return 'waits for an event';
      case 'stuck':
        return 'loops for ever';
      case 'refuse':
        return `cannot go on: ${request.message}`;
    }
  }

  #call(step: Step): string {
    const { words, call } = callOf(step) as WordedCall;
    return this.traffic.text(step, true) ?? words.told(call, resultOf(step));
  }

  #receipt(step: Step): string {
    const post = this.steps[step.cause];
    const { port, preview } = post.request as RequestOf<'post'>;
    return `receives ${isControlPort(port) ? 'a report' : preview} from ${post.thread}`;
  }

  #task(step: Step, event: LoopEvent): string {
    const cause = this.steps[step.cause];
    switch (event.type) {
      case 'message':
        return this.#receipt(step);
      case 'timer':
        return `runs its ${milliseconds((cause.request as RequestOf<'setTimer'>).delay)} timer at ${milliseconds(step.time)}`;
      case 'check':
        return (step.request as RequestOf<'next'>).ending ? 'finds that no wait has been woken' : 'runs its immediates';
      case 'closed':
        return 'learns that a port has closed';
      case 'done': {
        const work = cause.request as RequestOf<'submit'>;
        return `gets the result of ${work.call === null ? work.label : `“${workText(work)}”`}`;
      }
      case 'resource': {
        const words = WORDS.get(event.resource);
        return this.traffic.text(step, true) ?? words.received?.(event.value) ?? `hears from a ${words.noun}`;
      }
      case 'woken':
        return event.result === 'ok' ? `is woken by ${cause.thread}` : `times out waiting on ${this.place(cause)}`;
      case 'exit': {
        const code = event.code === 0 ? '' : ` with code ${event.code}`;
        return `learns that ${event.thread} has exited${code}${event.abrupt ? ', in one task with its last messages' : ''}`;
      }
    }
  }
}

/** The thread at the other end of one of the ports that come with a worker. */
function peerOf(port: PortId): string | undefined {
  const [, worker, end] = /^(.*):(worker|control|parentPort|parentControl)$/.exec(port) ?? [];
  return end?.startsWith('parent') ? parentOf(worker) : worker;
}

const SYNC_VERBS = {
  acquiring: 'asks for',
  acquired: 'acquires',
  abandoned: 'gives up on',
  released: 'releases',
  waiting: 'waits on',
  waking: 'signals',
} as const;

const TURN_MARKS = {
  'spawn-loop': 'enters a loop that starts workers',
  'spawn-loop-end': 'leaves a loop that starts workers',
  'skipped-wake': 'skips a wake-up',
  'sync-call': 'calls heddle/sync',
  'sync-call-end': 'returns from heddle/sync',
} as const;

function hintText(hint: Hint, names: Names): string {
  switch (hint.type) {
    case 'assertion':
      return hint.passed ? 'passes an assertion' : 'fails an assertion';
    case 'interesting':
      return `reaches the interesting point ${quote(hint.name)}`;
    case 'enter':
      return hint.class === 'boring' ? 'enters a boring stretch' : `enters the region ${quote(hint.name)}`;
    case 'leave':
      return `leaves the region ${quote(hint.name)}`;
    case 'watch':
      return `watches ${hint.name}`;
    case 'hold':
      return `asks to be held until another thread has left ${quote(hint.region)}`;
    case 'caveat':
      return `takes it that ${hint.message}`;
    case 'turn':
      return TURN_MARKS[hint.mark];
    case 'sync':
      if (hint.action === 'acquired' && (hint.object === 'Condition' || hint.object === 'Barrier'))
        return `goes on from ${names.object(hint)}`;
      return `${SYNC_VERBS[hint.action]} ${names.object(hint)}`;
  }
}
