import type { Lane } from './runner.ts';
import { ModeScheduler } from './scheduler.ts';

/** `serial`: only the token's holder runs. A thread that is started or woken during a round joins the next. */
export class SerialScheduler extends ModeScheduler {
  protected passToken(): void {
    const lanes = this.lanes.filter((lane) => this.canMove(lane));
    for (const lane of lanes) if (this.machine.ending === undefined) this.resume(lane);
    if (lanes.length === 0 || this.machine.ending !== undefined) return;
    this.foresee(lanes);
    this.runQuanta(lanes);
  }

  protected runQuanta(lanes: readonly Lane[]): void {
    for (const lane of lanes) if (this.isLive(lane)) this.finish(lane, this.runner.serial(lane));
  }

  protected isLive(lane: Lane): boolean {
    return !lane.ended && this.machine.ending === undefined;
  }
}

/** `shtab`: all run until they need the token, and then finish their quanta one at a time. */
export class SharingScheduler extends SerialScheduler {
  protected override runQuanta(lanes: readonly Lane[]): void {
    const stops = this.runner.parallel(lanes);
    for (const [at, lane] of lanes.entries()) {
      if (this.isLive(lane)) this.finish(lane, stops[at] ?? this.runner.serial(lane));
    }
  }
}
