import { Machine, type World } from '../../machine/machine.ts';
import { type Move, roleOf } from '../../machine/move.ts';
import type { InputRange } from '../../protocol/input.ts';
import { needsAnswer } from '../../protocol/kinds.ts';
import type { ThreadName } from '../../protocol/names.ts';
import type { Rules } from '../../protocol/program.ts';
import type { Call, Message, Request, RequestOf } from '../../protocol/request.ts';
import type { Bytes } from '../../protocol/scalar.ts';
import { NO_SITE } from '../../protocol/source.ts';
import { ThreadNode, type Threads } from '../../protocol/threads.ts';
import type { Step } from '../../protocol/trace.ts';
import type { Guard } from '../modelled/guard.ts';
import type { Stop } from '../modelled/meter.ts';
import type { Lane, Runner } from '../modelled/runner.ts';
import { MODE_RULES } from '../modelled/settings.ts';
import { type ControlBlock, Grant } from './control-block.ts';
import type { LiveHost, LiveHosts } from './hosts.ts';
import type { Attachments, Report } from './messages.ts';
import { TraceSummary } from './trace-summary.ts';
import { WaitLists } from './wait-lists.ts';

/** What the threads' requests do outside the machine. */
export interface Outside {
  readonly guard: Guard | undefined;
  input(range: InputRange): Bytes;
  output(request: RequestOf<'output'>): void;
  rest(milliseconds: number, wantsInput: boolean): void;
  refuse(request: RequestOf<'refuse'>): never;
  /** Is told of every request that the coordinator gets. */
  onRequest?(thread: ThreadName, request: Request, attachments: Attachments | undefined): void;
}

const nodeOf = (call: Call): ThreadNode => new ThreadNode({ ...call, site: NO_SITE, ticks: 0 });

const START = nodeOf({ kind: 'start' });
/** Where a thread is while it runs by itself: the machine has only to know that it can move. */
const RUNNING = nodeOf({ kind: 'hint', hint: { type: 'assertion', passed: true } });

const FORGET_EVERY = 4096;

/**
 * Runs quanta on real threads. Their calls are steps of an ordinary machine, so messages, timers and wait lists behave
 * as they do everywhere else; but it holds no memory, and forgets its trace.
 */
export class LiveRunner implements Runner, Threads {
  readonly machine: Machine;
  readonly summary = new TraceSummary();
  readonly #hostsByThread = new Map<ThreadName, LiveHost>();
  readonly #unstarted = new Set<ThreadName>();
  readonly #attachmentsOf = new WeakMap<Message, Attachments>();
  readonly #control: ControlBlock;
  readonly #waitLists: WaitLists;
  /** The attachments of the `spawn` that is being carried out. */
  #spawnAttachments: Attachments | undefined;
  #created = 0;
  #forgetAt = FORGET_EVERY;

  constructor(
    world: Omit<World, 'threads'>,
    { seed = 0, rules = MODE_RULES }: { readonly seed?: number; readonly rules?: Rules },
    private readonly hosts: LiveHosts,
    private readonly outside: Outside,
  ) {
    this.machine = new Machine(
      { ...world, threads: this },
      { ...MODE_RULES, slack: rules.slack, maxSteps: Number.POSITIVE_INFINITY },
      { seed },
    );
    this.#control = hosts.control;
    this.#waitLists = new WaitLists(hosts.control, this.machine);
  }

  root(name: ThreadName, launch: string): ThreadNode {
    const host = this.hosts.take();
    host.begin(name, this.#created++, launch, this.#spawnAttachments);
    this.#spawnAttachments = undefined;
    this.#hostsByThread.set(name, host);
    this.#unstarted.add(name);
    this.summary.spawned(name);
    return START;
  }

  next(): ThreadNode {
    return RUNNING;
  }

  repeats(): boolean {
    return false;
  }

  resume(lane: Lane): void {
    this.#reply(lane, this.machine.step((lane.take(this.machine) as Move).actor), true);
  }

  foresee(lanes: readonly Lane[], nanoseconds: number): void {
    this.hosts.eager = !this.#hostOf(lanes[0]).isAhead;
    if (this.hosts.eager)
      this.#control.lease(
        lanes.map((lane) => this.#hostOf(lane).index),
        nanoseconds,
      );
  }

  parallel(lanes: readonly Lane[]): (Stop | undefined)[] {
    for (const lane of lanes) this.#grant(lane, Grant.parallel);
    return lanes.map((lane) => this.#serve(lane));
  }

  serial(lane: Lane): Stop {
    if (!this.#hostOf(lane).isAhead) this.#control.changeTable();
    this.#grant(lane, Grant.serial);
    return this.#serve(lane) as Stop;
  }

  makeBackgroundMove(move: Move): void {
    this.machine.step(move.actor);
    if (roleOf(move.kind) === 'interrupt') this.#release(undefined);
  }

  resize(quantum: number): void {
    this.#control.quantum = quantum;
  }

  rest(milliseconds: number, wantsInput: boolean): void {
    this.outside.rest(milliseconds, wantsInput);
  }

  #hostOf({ name }: Lane): LiveHost {
    return this.#hostsByThread.get(name) as LiveHost;
  }

  #grant(lane: Lane, kind: Grant): void {
    this.#hostOf(lane).grant(kind);
    if (this.#unstarted.size > 0 && this.#unstarted.delete(lane.name)) this.machine.step(lane.name);
  }

  /** Takes a thread's reports until its quantum ends, or until it needs the token. */
  #serve(lane: Lane): Stop | undefined {
    const host = this.#hostOf(lane);
    for (;;) {
      const report = host.reports.read();
      if (report.type === 'token') return undefined;
      if ('locks' in report && report.locks) this.summary.holds(lane.name, report.locks);
      if (report.type === 'stop') {
        if (report.stop.end === 'exit') this.#release(lane.name);
        return report.stop;
      }
      if (report.type !== 'request') this.#answerAside(lane, report);
      else if (!this.#carryOut(lane, report.request, report.attached ? host.attachments.take() : undefined))
        return report.blocked;
    }
  }

  #answerAside(lane: Lane, report: Extract<Report, { type: 'input' | 'guard' | 'saw' }>): void {
    const { outside } = this;
    if (report.type === 'saw') {
      outside.guard?.saw(lane.name, report.request, report.result);
      return;
    }
    const answer =
      report.type === 'input' ? outside.input(report.range) : Number(outside.guard?.allows(lane.name, report.request));
    this.#hostOf(lane).send({ type: 'answer', answer });
    this.#hostOf(lane).wake();
  }

  /** Returns false if the thread is now blocked. */
  #carryOut(lane: Lane, request: Request, attachments: Attachments | undefined): boolean {
    const { machine, outside } = this;
    outside.onRequest?.(lane.name, request, attachments);
    if (!this.#prepare(request, attachments)) return true;
    if (machine.length >= this.#forgetAt) this.#forget();
    const received = request.kind === 'receive' ? machine.nextMessage(request.port) : undefined;
    const waits = request.kind === 'wait' || request.kind === 'waitAsync';

    machine.place(lane.name, new ThreadNode(waits ? this.#onZeros(lane, request) : request));
    const move = lane.take(machine);
    if (move === undefined) return false;
    const step = machine.step(move.actor);
    if (waits) this.#waitLists.update(request);
    if (step.type === 'sleep') return false;
    if (request.kind === 'notify' || (needsAnswer(request) && request.kind !== 'exit'))
      this.#reply(lane, step, false, received);
    return true;
  }

  /** Does the part of a request that lies outside the machine. Returns whether a step of the machine follows. */
  #prepare(request: Request, attachments: Attachments | undefined): boolean {
    switch (request.kind) {
      case 'refuse':
        return this.outside.refuse(request);
      case 'output':
        this.outside.output(request);
        return false;
      // The machine holds no memory.
      case 'share':
      case 'load':
      case 'store':
      case 'update':
      case 'compareExchange':
      case 'loadBytes':
      case 'storeBytes':
        return false;
      case 'spawn':
        this.#spawnAttachments = attachments;
        return true;
      case 'post':
        if (attachments !== undefined) this.#attachmentsOf.set(request.message, attachments);
        return true;
      case 'wait':
      case 'waitAsync':
      case 'notify':
      case 'channel':
      case 'subscribe':
      case 'listen':
      case 'receive':
      case 'close':
      case 'start':
      case 'terminate':
      case 'exit':
      case 'stuck':
      case 'next':
      case 'setTimer':
      case 'clearTimer':
      case 'clock':
      case 'glance':
      case 'seed':
      case 'work':
      case 'choose':
      case 'call':
      case 'submit':
      case 'hint':
        return true;
    }
  }

  /** The thread has compared the cell itself. The machine gets a buffer of zeros, and a wait that expects one. */
  #onZeros({ name }: Lane, wait: RequestOf<'wait' | 'waitAsync'>): Request {
    this.machine.place(name, nodeOf({ kind: 'share', buffer: wait.buffer, size: wait.offset + 8, runs: [] }));
    this.machine.step(name);
    return { ...wait, expected: wait.type === 'i64' ? '0' : 0 };
  }

  #reply(lane: Lane, { request, answer, event }: Step, resumed: boolean, received?: Message): void {
    const host = this.#hostOf(lane);
    const message = event !== undefined && 'message' in event ? event.message : received;
    const attachments = message && this.#attachmentsOf.get(message);
    const waiting = request?.kind === 'notify' ? this.#waitLists.update(request) : undefined;
    host.send({ type: 'answer', answer, waiting, resumed, attached: attachments !== undefined }, attachments);
    // A thread that resumes is woken by its grant.
    if (!resumed) host.wake();
  }

  /** Frees the hosts of the threads that have ended. All but `exited` were stopped from outside. */
  #release(exited: ThreadName | undefined): void {
    for (const [name, host] of this.#hostsByThread) {
      if (this.machine.pending(name) !== undefined) continue;
      host.end(name !== exited);
      this.#hostsByThread.delete(name);
      this.#unstarted.delete(name);
      this.summary.ended(name, name !== exited);
    }
  }

  #forget(): void {
    this.machine.forget();
    this.#waitLists.sweep();
    this.#forgetAt = this.machine.length + FORGET_EVERY;
  }
}
