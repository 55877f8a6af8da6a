import type { Hint } from '../../protocol/hint.ts';
import { HINT_HOST, type HintHost, type OutgoingHint } from '../../protocol/hint-host.ts';
import { latency } from '../core/fakes.ts';
import { hooks } from '../core/hooks.ts';
import { ask, host, onReset } from '../core/link.ts';
import { isPending } from '../core/promises.ts';
import { cellOf } from '../memory/index.ts';

/** The ids of open regions. The lowest free one is used again, so that a loop round a region can be seen to spin. */
const openRegions = new Set<number>();
/** What to do when each of these promises settles. */
const awaited = new Map<Promise<unknown>, (() => void)[]>();
let stopWatching: (() => void) | undefined;

function forgetPromises(): void {
  stopWatching?.();
  stopWatching = undefined;
  awaited.clear();
}

onReset(() => {
  if (openRegions.size === 0) return;
  openRegions.clear();
  forgetPromises();
});

function located(hint: OutgoingHint): Hint | undefined {
  if (hint.type === 'turn' && !host.pacing.marksTurns) return undefined;
  if (hint.type !== 'watch' && hint.type !== 'sync') return hint;
  const cell = cellOf(hint.view);
  if (cell === null) return undefined;
  const { buffer, offset, length } = cell;
  if (hint.type === 'watch') return { type: 'watch', name: hint.name, buffer, offset, length };
  return { type: 'sync', action: hint.action, object: hint.object, name: hint.name, buffer, offset };
}

function send(outgoing: OutgoingHint): void {
  const hint = located(outgoing);
  if (hint !== undefined) ask({ kind: 'hint', hint });
}

function noteSettled(promise: Promise<unknown>): void {
  const actions = awaited.get(promise);
  if (actions === undefined) return;
  awaited.delete(promise);
  if (awaited.size === 0) forgetPromises();
  try {
    for (const action of actions) action();
  } catch (error) {
    // A hook must not throw. A run that is over goes on unwinding at its next tick.
    if (!hooks.dead) throw error;
  }
}

/** `then` would count as handling a rejection, or add a turn: either would change what the program does. */
function whenSettled(promise: Promise<unknown>, action: () => void): void {
  awaited.set(promise, [action, ...(awaited.get(promise) ?? [])]);
  const { promiseHooks } = require('node:v8') as typeof import('node:v8');
  stopWatching ??= promiseHooks.onSettled(noteSettled) as () => void;
}

const HOST: HintHost = {
  send,
  choose: (count) => ask({ kind: 'choose', count }) as number,
  latency: () => latency('latency'),
  region(name, weight, kind, body) {
    const { site } = hooks;
    let id = 0;
    while (openRegions.has(id)) id++;
    openRegions.add(id);
    send({ type: 'enter', id, name, weight, class: kind });
    const leave = (): void => {
      hooks.site = site;
      send({ type: 'leave', id, name });
      openRegions.delete(id);
    };
    let result: ReturnType<typeof body> | undefined;
    try {
      result = body();
      return result;
    } finally {
      if (isPending(result)) whenSettled(result, leave);
      else leave();
    }
  },
  callBack(body) {
    const { site } = hooks;
    try {
      return body();
    } finally {
      hooks.site = site;
    }
  },
};

/** Lets every copy of the library find this host, one that is bundled into the program included. */
export function installHints(): void {
  Object.defineProperty(globalThis, HINT_HOST, { value: Object.freeze(HOST) });
}
