import type { UpdateOperator } from '../../protocol/request.ts';
import { toScalar } from '../../protocol/scalar.ts';
import { NO_SITE, type SiteId } from '../../protocol/source.ts';
import { hooks } from '../core/hooks.ts';
import { host, onReset } from '../core/link.ts';
import { asyncWaits, nextId, onEvent } from '../core/loop.ts';
import { apply, nativeAtomics } from './native.ts';
import { type Method, replace, toInteger } from './patch.ts';
import { type Layout, layoutOf, share, sharedLayout, sleepCell } from './region.ts';
import { loadCell, notifyCell, storeCell, swapCell, updateCell, waitOnCell } from './traffic.ts';

const OPERATORS: readonly UpdateOperator[] = ['add', 'sub', 'and', 'or', 'xor', 'exchange'];

const calleeTexts = new Map<SiteId, string>();
const waiters = new Map<number, (result: string) => void>();

onReset(() => {
  if (waiters.size > 0) waiters.clear();
});

/** Whether the program throws this call's result away. A discarded call of anything else may still use it. */
function isQuiet(callee: string): boolean {
  const { site } = hooks;
  if (site !== hooks.discarded || site === NO_SITE) return false;
  let text = calleeTexts.get(site);
  if (text === undefined) {
    text = host.services.site(site)?.text ?? '';
    calleeTexts.set(site, text);
  }
  return text === callee;
}

/** The byte offset of an element. A bad index gets V8's own error. */
function offsetOf(layout: Layout, view: unknown, index: unknown): number {
  const element = typeof index === 'number' ? Math.trunc(index) || 0 : toInteger(index);
  if (element < 0 || element >= layout.length) nativeAtomics.load(view as Int32Array, element);
  return layout.offset + element * layout.kind.width;
}

type Operation = (layout: Layout, offset: number, first: unknown, second: unknown) => unknown;

/** Views that `accept` turns down go to the built-in, which either needs no step or throws. */
function model(name: string, accept: (view: unknown) => Layout | null, operation: Operation): void {
  replace(Atomics, name, (native: Method) => (view, index, first, second) => {
    const layout = accept(view);
    if (!layout) return apply(native, undefined, [view, index, first, second]);
    return operation(layout, offsetOf(layout, view, index), first, second);
  });
}

function sharedIntegers(view: unknown): Layout | null {
  const layout = sharedLayout(view);
  return layout?.indexed && layout.kind.integer ? layout : null;
}

function waitable(layout: Layout | null): Layout | null {
  return layout?.kind.type === 'i32' || layout?.kind.type === 'i64' ? layout : null;
}

function wait({ region, kind }: Layout, offset: number, value: unknown, timeout: unknown, id?: number): string {
  const expected = kind.encode(value);
  const ms = +(timeout as number);
  if (!region.shared && id === undefined && ms < Infinity) {
    // A sleep. The buffer can stay private, since nothing can reach it while its only thread is blocked.
    if (toScalar(new kind.Native(region.standIn, offset, 1)[0]) !== expected) return 'not-equal';
    return waitOnCell(sleepCell(), 0, 'i32', 0, Math.max(ms, 0));
  }
  share(region);
  return waitOnCell(region, offset, kind.type, expected, ms < Infinity ? Math.max(ms, 0) : null, id);
}

export function installAtomics(): void {
  const bigCell = new BigInt64Array(1);

  model('load', sharedIntegers, ({ region, kind }, offset) => kind.decode(loadCell(region, offset, kind.type, true)));

  model('store', sharedIntegers, ({ region, kind }, offset, value) => {
    // The result is the value as an integer, before it wraps.
    const integer = kind.width === 8 ? nativeAtomics.store(bigCell, 0, value as bigint) : toInteger(value);
    storeCell(region, offset, kind.type, true, kind.encode(integer));
    return integer;
  });

  for (const operator of OPERATORS) {
    const callee = `Atomics.${operator}`;
    model(operator, sharedIntegers, ({ region, kind }, offset, value) => {
      const quiet = isQuiet(callee);
      const old = updateCell(region, offset, kind.type, operator, kind.encode(value), quiet);
      return kind.decode(old ?? 0);
    });
  }

  model('compareExchange', sharedIntegers, ({ region, kind }, offset, expected, value) =>
    kind.decode(swapCell(region, offset, kind.type, kind.encode(expected), kind.encode(value))),
  );

  // Nobody waits on a private buffer, since waiting shares it.
  model(
    'notify',
    (view) => waitable(sharedLayout(view)),
    ({ region, kind }, offset, count) => {
      const quiet = isQuiet('Atomics.notify');
      const most = count === undefined ? Infinity : Math.max(toInteger(count), 0);
      return notifyCell(region, offset, kind.type, most === Infinity ? null : most, quiet) ?? 0;
    },
  );

  const anyWaitable = (view: unknown): Layout | null => waitable(layoutOf(view));
  model('wait', anyWaitable, wait);

  // As in Node, a pending wait does not keep its thread alive.
  model('waitAsync', anyWaitable, (layout, offset, value, timeout) => {
    const id = nextId();
    const result = wait(layout, offset, value, timeout, id);
    if (result !== 'pending') return { async: false, value: result };
    asyncWaits.count++;
    return { async: true, value: new Promise((resolve) => waiters.set(id, resolve)) };
  });

  onEvent('woken', ({ id, result }) => {
    waiters.get(id)?.(result);
    waiters.delete(id);
    asyncWaits.count--;
  });
}
