import { isControlPort, type PortId } from '../../protocol/names.ts';
import { BATCH_LIMIT, type Message } from '../../protocol/request.ts';
import { bindContext } from '../core/context.ts';
import { ask, current, host, onReset } from '../core/link.ts';
import { isAlive, KeepAlive, onEvent, onMessageDone } from '../core/loop.ts';
import { task, thrown } from '../core/task.ts';
import { noteRewritten, rewritten } from '../loader/changes.ts';

const open = new Map<PortId, Endpoint>();
let portCount = 0;

onReset(() => {
  portCount = 0;
  if (open.size > 0) open.clear();
});

export function newPortId(): PortId {
  return `${current.thread}:${portCount++}`;
}

/** One of the machine's ports, while this thread holds it. MessagePort, Worker and BroadcastChannel are built on it. */
export class Endpoint {
  readonly id: PortId;
  readonly deliver: (message: Message) => void;
  /** Called when the other end has closed. */
  onClosed: () => void = () => {};
  readonly #alive = new KeepAlive();
  #listening = false;
  #held = true;

  constructor(id: PortId, deliver: (message: Message) => void) {
    this.id = id;
    this.deliver = bindContext('MESSAGEPORT', deliver);
    open.set(id, this);
  }

  get listening(): boolean {
    return this.#listening;
  }

  get referenced(): boolean {
    return this.#alive.on;
  }

  listen(on: boolean): void {
    if (!this.#held || on === this.#listening) return;
    this.#listening = on;
    ask({ kind: 'listen', port: this.id, on });
  }

  reference(on: boolean): void {
    this.#alive.set(on && this.#held);
  }

  post(message: Message, preview: string): void {
    const told = rewritten.size > 0 ? { ...message, rewritten: [...rewritten] } : message;
    if (this.#held) ask({ kind: 'post', port: this.id, message: told, preview });
  }

  /** Takes the next message without waiting. */
  receive(): Message | undefined {
    const answer = this.#held ? ask({ kind: 'receive', port: this.id }) : null;
    const message = answer === null ? undefined : (JSON.parse(answer as string) as Message);
    noteRewritten(message?.rewritten);
    return message;
  }

  close(): void {
    if (this.#held) ask({ kind: 'close', port: this.id });
    this.release();
  }

  /** Forgets the port without telling the machine: it was sent away, or the machine has closed it. */
  release(): void {
    if (this.#held) open.delete(this.id);
    this.#held = false;
    this.#listening = false;
    this.#alive.set(false);
  }
}

const endpoints = new WeakMap<object, Endpoint>();

/** Ties an object that the program holds to its endpoint. */
export function attach(owner: object, endpoint: Endpoint): void {
  endpoints.set(owner, endpoint);
}

export function endpointOf(owner: unknown): Endpoint | undefined {
  return endpoints.get(owner as object);
}

let thrownBefore = 0;

onEvent('message', ({ port, message }) => {
  thrownBefore = thrown.count;
  noteRewritten(message.rewritten);
  open.get(port)?.deliver(message);
});

// The machine hands over the rest of a batch. It cannot know that a listener threw, which ends the batch, and it is not
// asked if a listener has left nothing to keep the thread alive, which does not.
onMessageDone(({ port }) => {
  if ((thrown.count === thrownBefore && isAlive()) || !host.model.drainsPorts || isControlPort(port)) return;
  const endpoint = open.get(port);
  for (
    let count = 1;
    count < BATCH_LIMIT && endpoint?.listening && thrown.count === thrownBefore && !isAlive();
    count++
  ) {
    const message = endpoint.receive();
    if (message === undefined) return;
    task(endpoint.deliver, message);
  }
  if (endpoint?.listening && thrown.count !== thrownBefore) ask({ kind: 'listen', port, on: true, failed: true });
});

onEvent('closed', ({ port }) => open.get(port)?.onClosed());
