import type { Step } from '../protocol/trace.ts';
import type { End, Side, Transfer } from '../protocol/traffic.ts';
import { WORDS } from '../resources/words.ts';
import { callOf, resultOf } from './calls.ts';

/** What a step puts on a connection or, if it takes an event, finds there. */
export function transferOf(step: Step): Transfer | undefined {
  const { event } = step;
  if (event?.type === 'resource') return WORDS.get(event.resource).arrived?.(event.lane, event.value);
  const worded = callOf(step);
  return worded?.words.transfer?.(worded.call, resultOf(step));
}

/** Whether the step hands its thread something that was sent on a connection. */
export const receivesData = (step: Step): boolean =>
  step.event?.type === 'resource' && transferOf(step)?.type === 'data';

export const otherSide = (side: Side): Side => (side === 'client' ? 'server' : 'client');

/** What one side has sent, and the other has not received. */
interface Stream {
  readonly sends: { readonly step: number; left: number }[];
  next: number;
  ended: number | undefined;
}

/** Matches each receipt with the sends whose bytes it takes. A step's `cause` is only the one that woke its thread. */
export class Deliveries {
  /** By the step that receives data or finds the end of it: the steps that sent that, in order. */
  readonly senders = new Map<number, readonly number[]>();
  readonly #streams = new Map<string, Stream>();

  /** Takes the next call or event of a resource. */
  apply(step: Step): void {
    const transfer = transferOf(step);
    if (transfer === undefined || !('connection' in transfer) || transfer.type === 'open') return;
    if (step.event === undefined) {
      if (transfer.isOutside) return;
      const stream = this.#streamFrom(transfer, transfer.side);
      if (transfer.type === 'data') stream.sends.push({ step: step.index, left: transfer.length });
      else stream.ended ??= step.index;
      return;
    }
    const stream = this.#streamFrom(transfer, otherSide(transfer.side));
    const senders: number[] = [];
    for (
      let wanted = transfer.type === 'data' ? transfer.length : 0;
      wanted > 0 && stream.next < stream.sends.length;
    ) {
      const send = stream.sends[stream.next];
      const taken = Math.min(wanted, send.left);
      senders.push(send.step);
      wanted -= taken;
      send.left -= taken;
      if (send.left === 0) stream.next++;
    }
    const sender = transfer.type === 'data' ? step.cause : (stream.ended ?? step.cause);
    this.senders.set(step.index, senders.length > 0 || sender < 0 ? senders : [sender]);
  }

  #streamFrom({ connection }: End, side: Side): Stream {
    const key = `${side} ${connection}`;
    const stream = this.#streams.get(key) ?? { sends: [], next: 0, ended: undefined };
    this.#streams.set(key, stream);
    return stream;
  }
}
