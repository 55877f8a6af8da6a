import { HeddleError } from '../../protocol/error.ts';
import type { Request } from '../../protocol/request.ts';
import { Grains } from './footprint.ts';
import { speculateTogether } from './forwarding.ts';
import { type MachineRunner, resultOf } from './machine-runner.ts';
import type { QuantumMeter } from './quantum-meter.ts';
import type { Recorder } from './recorder.ts';
import { SerialScheduler } from './rounds.ts';
import type { Lane } from './runner.ts';
import type { Steering } from './scheduler.ts';
import type { ModeSettings } from './settings.ts';
import { Transaction } from './transaction.ts';

/** `tm` and `tmfwd`: a round's quanta run as transactions from one snapshot, and commit in token order. */
export class TransactionScheduler extends SerialScheduler {
  constructor(
    protected override readonly runner: MachineRunner,
    settings: ModeSettings,
    private readonly recorder: Recorder,
    steering: Steering,
  ) {
    super(runner, settings, recorder, steering);
  }

  protected override runQuanta(lanes: readonly Lane[]): void {
    const snapshot = this.machine.snapshot();
    const begin = (lane: Lane): Transaction =>
      new Transaction(lane, snapshot, this.#trialMeter(lane), this.settings.grain);
    const transactions = lanes.map(begin);
    if (this.settings.mode === 'tmfwd') speculateTogether(transactions, begin);
    else for (const transaction of transactions) while (transaction.next !== undefined) transaction.advance([]);

    /** What earlier quanta have written that no transaction could see. */
    const unseen = new Grains(this.settings.grain);
    const committed = new Set<Transaction>();
    for (const transaction of transactions) {
      if (!this.isLive(transaction.lane)) continue;
      const supplied = [...transaction.suppliers].every((supplier) => committed.has(supplier));
      const valid = supplied && !transaction.overtaken && !transaction.reads.meets(unseen);
      if (this.#commit(transaction, valid, unseen)) committed.add(transaction);
    }
  }

  #trialMeter(lane: Lane): QuantumMeter {
    const { meter, resumed } = this.runner.progressOf(lane);
    const trial = (meter as QuantumMeter).fork();
    if (resumed !== undefined) {
      const request = resumed.request as Request;
      trial.note(request, request.ticks, resultOf(this.machine, resumed));
    }
    return trial;
  }

  /**
   * A valid transaction's steps are now in its thread's tree, so making them on the machine publishes its writes and
   * runs no code. A squashed one runs again. Either way the thread then goes on to what could not be undone. Returns
   * whether all of the transaction took effect.
   */
  #commit(transaction: Transaction, valid: boolean, unseen: Grains): boolean {
    const { lane, log } = transaction;
    const from = this.machine.length;
    const stop = this.runner.serial(lane);
    const steps = this.machine.trace(from);
    const kept = valid ? Math.min(log.length, steps.length) : 0;
    const forwarded = this.settings.mode === 'tmfwd' && kept === log.length;
    for (const [at, { access, answer }] of steps.entries()) {
      if (at < kept && answer !== log[at].answer) {
        throw new HeddleError('internal', `${lane.name} committed a transaction that had read a stale value`);
      }
      if (access?.writes && !(forwarded && at < kept)) unseen.add(access);
    }
    const { elapsed: operations, began, restarts } = transaction;
    this.recorder.trial = { operations, began, restarts, steps: kept, squashed: !valid };
    this.finish(lane, stop);
    return valid && kept === log.length;
  }
}
