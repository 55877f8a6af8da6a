import { noteCaveat } from '../../../guest/core/caveats.ts';
import { bindContext } from '../../../guest/core/context.ts';
import { hooks } from '../../../guest/core/hooks.ts';
import { host, refuse } from '../../../guest/core/link.ts';
import { KeepAlive } from '../../../guest/core/loop.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { task } from '../../../guest/core/task.ts';
import { errno } from '../../net/guest/internals.ts';
import { eventTypeOf, type Notice, REAL_WATCH } from '../calls.ts';
import { encodeName, type Options, toPath } from './arguments.ts';
import { privateName } from './descriptor.ts';
import { attempt, runSync } from './procedure.ts';

/** One of the model's watches, which all the thread's handles on a file share. */
interface Watch {
  readonly id: string;
  readonly path: string;
  readonly handles: Map<FSEvent, (notice: Notice) => void>;
  isDispatching: boolean;
}

const watches = perRun(() => new Map<string, Watch>());

/** libuv keeps a watch until its callbacks are over, so a handle that one of them starts hears what is queued. */
function endIfUnused({ id, path, handles, isDispatching }: Watch): void {
  if (handles.size > 0 || isDispatching) return;
  watches().delete(id);
  runSync(attempt({ op: 'unwatch', path, watch: id }));
}

/** The native handle under Node's `fs.watch`. */
export class FSEvent {
  onchange: ((status: number, eventType: string, filename: string | Buffer) => void) | undefined;
  readonly #alive = new KeepAlive();
  #watch: Watch | undefined;

  get initialized(): boolean {
    return this.#watch !== undefined;
  }

  start(given: unknown, persistent: unknown, _recursive: unknown, encoding: Options['encoding']): number {
    const { site } = hooks;
    const path = toPath(given).absolute;
    if (host.program.platform !== 'linux') noteCaveat('watch', 'fs.watch reports changes as it does on Linux');
    const { value: id, error } = runSync(attempt({ op: 'watch', path, as: privateName() }));
    if (error === REAL_WATCH) refuse('fs.watch on the real disk');
    if (error !== undefined) return errno(error);
    this.#watch = watches().get(id) ?? { id, path, handles: new Map(), isDispatching: false };
    watches().set(id, this.#watch);
    this.#alive.set(persistent === true);
    const hear = bindContext('FSEVENTWRAP', (notice: Notice) => {
      hooks.site = site;
      this.onchange?.(0, eventTypeOf(notice), encodeName(notice.name, { encoding }));
    });
    this.#watch.handles.set(this, hear);
    return 0;
  }

  close(): void {
    const watch = this.#watch;
    if (watch === undefined) return;
    this.#watch = undefined;
    this.#alive.set(false);
    watch.handles.delete(this);
    endIfUnused(watch);
  }

  ref(): void {
    this.#alive.set(this.initialized);
  }

  unref(): void {
    this.#alive.set(false);
  }

  hasRef(): boolean {
    return this.#alive.on;
  }
}

/** libuv hands over all that one read has found, and microtasks run after each callback. */
export function receiveNotices(notices: readonly Notice[]): void {
  for (const notice of notices) {
    const watch = watches().get(notice.watch);
    if (watch === undefined) continue;
    watch.isDispatching = true;
    for (const [handle, hear] of [...watch.handles]) if (handle.initialized) task(hear, notice);
    watch.isDispatching = false;
    endIfUnused(watch);
  }
}
