import type { Machine } from '../../machine/machine.ts';
import type { Move } from '../../machine/move.ts';
import type { BufferId } from '../../protocol/names.ts';
import type { Request } from '../../protocol/request.ts';
import type { Step } from '../../protocol/trace.ts';
import { Footprint } from './footprint.ts';
import { type Guard, isOrdered } from './guard.ts';
import type { Meter, QuantumEnd, Stop } from './meter.ts';
import { categoryOf, type RequestResult } from './operation.ts';
import { QuantumMeter } from './quantum-meter.ts';
import type { Lane, Runner } from './runner.ts';
import type { ModeSettings } from './settings.ts';
import { grainCount, ownerMark, SharingTable } from './sharing-table.ts';
import { TurnMeter } from './turn-meter.ts';

export function resultOf(machine: Machine, { request, answer, access }: Step): RequestResult {
  if (request?.kind === 'notify') return { answer, waiting: machine.waiting(request) };
  return { answer, before: access?.before, after: access?.after };
}

/** A thread in an endless loop never gets to its next request. */
export const ticksAt = (request: Request): number =>
  request.kind === 'stuck' ? Number.POSITIVE_INFINITY : request.ticks;

interface Progress {
  readonly meter: Meter;
  /** What the current quantum has done. */
  footprint: Footprint;
  /** The step that finished the request in which it was blocked. */
  resumed: Step | undefined;
  awaitsToken: boolean;
}

/**
 * Runs quanta as steps of the machine. Parts that would run side by side cannot affect each other, so any order does.
 */
export class MachineRunner implements Runner {
  readonly #progress = new Map<Lane, Progress>();
  readonly #entries = new Map<BufferId, Int32Array>();
  readonly #table: SharingTable;

  constructor(
    readonly machine: Machine,
    private settings: ModeSettings,
    private readonly guard: Guard | undefined,
  ) {
    this.#table = new SharingTable(settings.grain, (buffer) => this.#entriesOf(buffer));
  }

  resume(lane: Lane): void {
    this.progressOf(lane).resumed = this.machine.step((lane.take(this.machine) as Move).actor);
  }

  parallel(lanes: readonly Lane[]): (Stop | undefined)[] {
    return lanes.map((lane) => this.#run(lane, false));
  }

  serial(lane: Lane): Stop {
    return this.#run(lane, true) as Stop;
  }

  makeBackgroundMove(move: Move): void {
    this.machine.step(move.actor);
  }

  resize(quantum: number): void {
    this.settings = { ...this.settings, quantum };
    for (const { meter } of this.#progress.values()) if (meter instanceof QuantumMeter) meter.resize(quantum);
  }

  /** Hands over what the thread's last quantum did. */
  collect(lane: Lane): Footprint {
    const progress = this.progressOf(lane);
    const { footprint } = progress;
    progress.footprint = new Footprint(this.settings.grain);
    return footprint;
  }

  progressOf(lane: Lane): Progress {
    let progress = this.#progress.get(lane);
    if (progress === undefined) {
      const { settings, guard } = this;
      const around = { table: this.#table, owner: ownerMark(lane.number), guarded: guard?.covers.bind(guard) };
      const meter = settings.mode === 'turns' ? new TurnMeter(settings.policies) : new QuantumMeter(settings, around);
      progress = { meter, footprint: new Footprint(settings.grain), resumed: undefined, awaitsToken: false };
      this.#progress.set(lane, progress);
    }
    return progress;
  }

  #run(lane: Lane, token: boolean): Stop | undefined {
    const { machine, guard } = this;
    const progress = this.progressOf(lane);
    const { meter, footprint } = progress;
    const turns = this.settings.mode === 'turns';
    let step = progress.resumed;
    let request = (step?.request ?? machine.pending(lane.name)) as Request;
    progress.resumed = undefined;
    if (token && (!turns || step !== undefined)) meter.takeToken(progress.awaitsToken ? ticksAt(request) : undefined);
    progress.awaitsToken = false;

    const close = (end: QuantumEnd): Stop => meter.close(end, request.ticks);
    for (;;) {
      if (step !== undefined) {
        const result = resultOf(machine, step);
        if (this.#isGuarded(request)) guard?.saw(lane.name, request, result);
        const end = meter.note(request, request.ticks, result);
        if (request.kind === 'exit') return close('exit');
        if (end !== undefined) return close(end);
        request = machine.pending(lane.name) as Request;
        step = undefined;
      }
      const verdict = meter.admit(request, ticksAt(request));
      if (verdict === 'token') {
        progress.awaitsToken = !token;
        if (!token) return undefined;
        meter.takeToken(ticksAt(request));
        continue;
      }
      if (verdict !== undefined) return close(verdict);
      // A racy spin never gets to its turn, and on the machine nothing else would run meanwhile.
      if (turns && categoryOf(request) === 'plain' && machine.spinsForEver(lane.name)) return close('spin');
      if (this.#isGuarded(request) && !guard?.allows(lane.name, request)) return close('veto');
      const move = lane.take(machine);
      if (move === undefined) return close('blocked');
      step = machine.step(move.actor);
      footprint.add(step, meter.holding);
      if (step.type === 'sleep') return close('blocked');
    }
  }

  #isGuarded(request: Request): boolean {
    return this.guard !== undefined && isOrdered(request, this.settings.mode) && this.guard.covers(request.site);
  }

  #entriesOf(buffer: BufferId): Int32Array {
    let entries = this.#entries.get(buffer);
    if (entries === undefined) {
      const size = this.machine.buffers().find(({ id }) => id === buffer)?.size ?? 0;
      entries = new Int32Array(grainCount(size, this.settings.grain));
      this.#entries.set(buffer, entries);
    }
    return entries;
  }
}
