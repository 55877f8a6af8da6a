import { hooks } from '../../../guest/core/hooks.ts';
import { abandon, stop, TICKS_PER_CHECK } from '../../../guest/core/link.ts';
import { apply } from '../../../guest/memory/native.ts';
import { needsAnswer } from '../../../protocol/kinds.ts';
import { isChildProcess } from '../../../protocol/names.ts';
import type { Answer, Request, RequestOf } from '../../../protocol/request.ts';
import type { SiteId } from '../../../protocol/source.ts';
import { isOrdered } from '../../modelled/guard.ts';
import type { Meter, QuantumEnd } from '../../modelled/meter.ts';
import { type AccessCall, categoryOf, isAccess, type RequestResult } from '../../modelled/operation.ts';
import { QuantumMeter } from '../../modelled/quantum-meter.ts';
import type { Mode } from '../../modelled/settings.ts';
import { ownerMark, SharingTable } from '../../modelled/sharing-table.ts';
import { TurnMeter } from '../../modelled/turn-meter.ts';
import { Grant } from '../control-block.ts';
import type { Attachments, RunSetup } from '../messages.ts';
import type { Channel } from './channel.ts';
import { HeldLocks } from './held-locks.ts';
import type { NativeBuffers } from './native-buffers.ts';
import { permission } from './windows.ts';

const NO_ANSWER: RequestResult = { answer: null };

/** `hooks.ticksLeft` stays a small integer, which V8 does not box. */
const MOST_TICKS_LEFT = 2 ** 30 - 1;

/** A call with these arguments needs more stack than a hand-off does. */
const STACK_PROBE: readonly number[] = Array.from({ length: 1536 }, () => 0);

/**
 * One thread of a live run. It runs its own meter and makes its own accesses, and goes to the coordinator only for
 * calls. `hooks.ticksLeft` is what is left of the quantum, and both ticks and inline accesses use it up. It is 0
 * whenever the thread may not run or the meter must see every access.
 */
export class LiveThread {
  /** The stack overflowed in the middle of a hand-off, so the thread cannot go on. */
  broken = false;
  #handingOff = false;
  readonly #mode: Mode;
  readonly #meter: Meter;
  readonly #locks = new HeldLocks();
  /** Under what the current quantum runs. In `turns`, a thread runs without one until it has to synchronise. */
  #grant: Grant | undefined;
  #ticksAtRefill = 0;
  #refilledWith = TICKS_PER_CHECK;

  constructor(
    { settings, keepsMemory }: RunSetup,
    number: number,
    private readonly channel: Channel,
    private readonly buffers: NativeBuffers,
    private readonly covers: ((site: SiteId) => boolean) | undefined,
  ) {
    this.#mode = settings.mode;
    const owner = ownerMark(number);
    const table = new SharingTable(settings.grain, () => buffers.backing.entries as Int32Array);
    const turns = settings.mode === 'turns';
    this.#meter = turns
      ? new TurnMeter(settings.policies)
      : new QuantumMeter(settings, { table, owner, guarded: covers });
    Object.assign(permission, { owner, version: -1, granted: false, ticks: () => this.#ticks() });
    if (!keepsMemory) return;
    buffers.onShare = (storage) => {
      const request: Request = { kind: 'share', buffer: storage.id, size: 0, runs: [], site: hooks.site, ticks: 0 };
      this.#send(request, [storage]);
      this.#handingOff = false;
    };
  }

  /** A tick has found none left. */
  readonly checkTicks = (): void => {
    if (hooks.dead) abandon();
    try {
      this.#tick();
    } catch (error) {
      this.#unwind(error);
    }
  };

  readonly link = (request: Request): Answer => {
    try {
      return this.#request(request);
    } catch (error) {
      return this.#unwind(error);
    }
  };

  /** A program that recurses too deeply should get its RangeError before a hand-off, and not halfway through. */
  #beginHandOff(): void {
    if (!this.#handingOff) apply(Boolean, undefined, STACK_PROBE);
    this.#handingOff = true;
  }

  #unwind(error: unknown): never {
    if (!this.#handingOff || hooks.dead) throw error;
    this.broken = true;
    return abandon();
  }

  #tick(): void {
    const ticks = this.#ticks();
    for (;;) {
      if (this.#mode !== 'turns') this.#awaitQuantum();
      if (this.#meter.room(ticks - 1) > 0) break;
      if (this.#mode === 'turns') this.#awaitToken(ticks - 1);
      this.#end('full', ticks - 1);
    }
    this.#refill(ticks);
  }

  #request(request: Request): Answer {
    const ticks = this.#ticks();
    const guarded = this.covers !== undefined && isOrdered(request, this.#mode) && this.covers(request.site);
    this.#awaitAdmission(request, ticks, guarded);
    const result = isAccess(request) ? this.buffers.backing.perform(request) : this.#carryOut(request, ticks);
    if (guarded) this.channel.report({ type: 'saw', request, result });
    const end = this.#meter.note(request, ticks, result);
    if (request.kind === 'exit') this.#end('exit', ticks);
    else if (end !== undefined) this.#end(end, ticks);
    this.#refill(ticks);
    return needsAnswer(request) ? result.answer : null;
  }

  #ticks(): number {
    return this.#ticksAtRefill + this.#refilledWith - hooks.ticksLeft;
  }

  #refill(ticks: number): void {
    const meter = this.#meter;
    const mayRun = (this.#grant !== undefined || this.#mode === 'turns') && !meter.watches(ticks);
    this.#ticksAtRefill = ticks;
    this.#refilledWith = mayRun ? Math.max(Math.min(meter.room(ticks), MOST_TICKS_LEFT), 0) : 0;
    hooks.ticksLeft = this.#refilledWith | 0;
    permission.granted = true;
    this.#handingOff = false;
  }

  #awaitAdmission(request: Request, ticks: number, guarded: boolean): void {
    for (;;) {
      if (this.#mode !== 'turns') this.#awaitQuantum();
      const verdict = this.#meter.admit(request, ticks);
      if (verdict === 'token') this.#awaitToken(ticks);
      else if (verdict !== undefined) this.#end(verdict, ticks);
      else if (guarded && !this.#isAllowed(request)) this.#end('veto', ticks);
      else return;
    }
  }

  #isAllowed(request: Request): boolean {
    this.#beginHandOff();
    this.channel.control.endLease();
    return this.channel.call({ type: 'guard', request }).answer === 1;
  }

  #awaitQuantum(): void {
    if (this.#grant !== undefined) return;
    this.#takeGrant();
    if (this.#meter instanceof QuantumMeter) this.#meter.resize(this.channel.control.quantum);
    if (this.#grant === Grant.serial) this.#meter.takeToken();
  }

  #awaitToken(ticks: number): void {
    while (this.#grant !== Grant.serial) {
      if (this.#grant === Grant.parallel) {
        this.#beginHandOff();
        this.channel.control.endLease();
        this.channel.report({ type: 'token' });
        this.channel.wakeCoordinator();
      }
      this.#takeGrant();
    }
    this.#meter.takeToken(ticks);
  }

  #takeGrant(): void {
    this.#beginHandOff();
    this.#grant = this.channel.nextGrant();
    permission.version = this.channel.control.tableVersion;
  }

  #end(end: QuantumEnd, ticks: number): void {
    this.#beginHandOff();
    const stop = this.#meter.close(end, ticks);
    this.channel.endQuantum(this.#grant as Grant, { type: 'stop', stop, locks: this.#locks.takeChange() });
    this.#grant = undefined;
  }

  #carryOut(request: Exclude<Request, AccessCall>, ticks: number): RequestResult {
    switch (request.kind) {
      case 'hint':
        this.#locks.note(request);
        return NO_ANSWER;
      case 'wait':
      case 'waitAsync':
        return this.#wait(request, ticks);
      case 'notify':
        return this.channel.control.mayHaveWaiters(request) ? this.#call(request, ticks) : { answer: 0, waiting: 0 };
      case 'post':
        return this.#send(request, this.buffers.attachmentsFor(request.message.data));
      case 'spawn':
        if (isChildProcess(request.thread))
          stop('unsupported', 'A live run cannot start a child process. `heddle run` without --live can');
        return this.#send(request, this.buffers.attachmentsFor(request.launch));
      case 'exit':
        return this.#send(request, []);
      case 'next':
        this.buffers.dropMentions();
        return this.#call(request, ticks);
      case 'share':
      case 'channel':
      case 'subscribe':
      case 'listen':
      case 'receive':
      case 'close':
      case 'start':
      case 'terminate':
      case 'stuck':
      case 'refuse':
      case 'setTimer':
      case 'clearTimer':
      case 'clock':
      case 'glance':
      case 'seed':
      case 'work':
      case 'choose':
      case 'call':
      case 'submit':
      case 'output':
        return needsAnswer(request) ? this.#call(request, ticks) : this.#send(request, []);
    }
  }

  #wait(request: RequestOf<'wait' | 'waitAsync'>, ticks: number): RequestResult {
    if (this.buffers.backing.peek(request) !== request.expected) return { answer: 'not-equal' };
    return request.timeout !== null && request.timeout <= 0 ? { answer: 'timed-out' } : this.#call(request, ticks);
  }

  /** Hands over a request that needs no answer, and runs on. */
  #send(request: Request, attachments: Attachments): RequestResult {
    this.#beginHandOff();
    const { channel } = this;
    if (categoryOf(request) !== 'free') channel.control.endLease();
    channel.report({ type: 'request', request, attached: channel.attachments.send(attachments) });
    // A new thread can start up, and output can be shown, while this quantum goes on.
    if (request.kind === 'spawn' || request.kind === 'output') channel.wakeCoordinator();
    return NO_ANSWER;
  }

  #call(request: Request, ticks: number): RequestResult {
    this.#beginHandOff();
    const { channel } = this;
    channel.control.endLease();
    const blocked = this.#meter.preview('blocked', ticks);
    const reply = channel.call({ type: 'request', request, attached: false, blocked, locks: this.#locks.takeChange() });
    if (reply.attached) this.buffers.receive(channel.attachments.take());
    if (reply.resumed) {
      this.#meter.close('blocked', ticks);
      this.#grant = undefined;
      this.#awaitQuantum();
    }
    return reply;
  }
}
