import type { LoopEvent } from '../../protocol/request.ts';

/** An event, and the answer that hands it to its thread. */
export interface Delivery {
  readonly event: LoopEvent;
  readonly text: string;
}

export function deliveryOf(event: LoopEvent): Delivery {
  return { event, text: JSON.stringify(event) };
}

/** Stands for an event that its resource works out only when it is taken. */
export const signalOf = (resource: string, lane: string, expected: unknown): Delivery => ({
  event: { type: 'resource', resource, lane, value: expected },
  text: '',
});

export const isSignal = ({ text }: Delivery): boolean => text === '';

// Events that come in every run are made once. That saves writing them, and the same string is quick to find in a tree.

export const CHECK_DELIVERY = deliveryOf({ type: 'check' });

const KEPT_TIMERS = 1024;
const timerDeliveries = new Map<number, Delivery>();

export function timerDelivery(id: number): Delivery {
  let delivery = timerDeliveries.get(id);
  if (delivery === undefined) {
    delivery = deliveryOf({ type: 'timer', id });
    if (id < KEPT_TIMERS) timerDeliveries.set(id, delivery);
  }
  return delivery;
}
