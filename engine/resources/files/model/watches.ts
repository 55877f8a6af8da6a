import type { StepContext } from '../../../protocol/resource.ts';
import { baseName } from '../../../protocol/wording.ts';
import { EMPTY, get, put } from '../../table.ts';
import { type Notice, WATCH_LANE } from '../calls.ts';
import type { Change, Layer } from './layer.ts';
import { fail, READABLE, type Watch, type Watching } from './state.ts';
import { find } from './walk.ts';

// inotify. A thread has one watch for each inode, and reads all that they have seen from one queue.

const NONE: Watching = { watches: [], queues: EMPTY };

const watchingOf = (layer: Layer): Watching => layer.state.watching ?? NONE;

function setWatches(layer: Layer, watches: readonly Watch[]): void {
  layer.write('watches', '');
  layer.state = { ...layer.state, watching: watches.length === 0 ? undefined : { ...watchingOf(layer), watches } };
}

function queueOf(layer: Layer, thread: string): readonly Notice[] {
  layer.write('notices', thread);
  return get(watchingOf(layer).queues, thread) ?? [];
}

function setQueue(layer: Layer, thread: string, queue: readonly Notice[]): void {
  const { watches, queues } = watchingOf(layer);
  layer.state = {
    ...layer.state,
    watching: { watches, queues: put(queues, thread, queue.length > 0 ? queue : undefined) },
  };
}

export function watch(layer: Layer, { thread }: StepContext, path: string, id: string): string {
  const { inode } = find(layer, path, true);
  if (!layer.allows(inode, READABLE)) fail('EACCES');
  const { watches } = watchingOf(layer);
  const known = watches.find((other) => other.owner === thread && other.inode === inode.id);
  if (known === undefined)
    setWatches(layer, [...watches, { id, owner: thread, inode: inode.id, name: baseName(path) }]);
  return known?.id ?? id;
}

/** Ends one of the thread's watches, or with no `id` all of them. What they have seen is never read. */
export function unwatch(layer: Layer, step: StepContext, id?: string): void {
  const { watches } = watchingOf(layer);
  const kept = watches.filter((other) => other.owner !== step.thread || (id !== undefined && other.id !== id));
  if (kept.length === watches.length) return;
  const queue = queueOf(layer, step.thread);
  const left = queue.filter((notice) => id !== undefined && notice.watch !== id);
  if (queue.length > 0 && left.length === 0) step.withdraw(WATCH_LANE);
  setQueue(layer, step.thread, left);
  setWatches(layer, kept);
}

const isSame = (a: Notice | undefined, b: Notice): boolean =>
  a?.watch === b.watch && a.what === b.what && a.name === b.name && a.isSelf === b.isSelf;

/** Queues what a call has done. The kernel drops a notice that is the same as the last unread one. */
export function notify(layer: Layer, step: StepContext, changes: readonly Change[]): void {
  for (const { inode, what, name, isDirectory } of changes) {
    for (const watch of watchingOf(layer).watches) {
      if (watch.inode !== inode) continue;
      const notice = { watch: watch.id, what, name: name ?? watch.name, isSelf: name === undefined, isDirectory };
      const queue = queueOf(layer, watch.owner);
      if (isSame(queue.at(-1), notice)) continue;
      if (queue.length === 0) step.signal(watch.owner, WATCH_LANE);
      const last: Notice[] = what === 'deleteSelf' ? [{ ...notice, what: 'ignored' }] : [];
      setQueue(layer, watch.owner, [...queue, notice, ...last]);
    }
  }
}

export function takeNotices(layer: Layer, { thread }: StepContext): readonly Notice[] {
  const queue = queueOf(layer, thread);
  setQueue(layer, thread, []);
  return queue;
}
