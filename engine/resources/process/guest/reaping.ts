import { host } from '../../../guest/core/link.ts';
import { takeOnly } from '../../../guest/core/loop.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { isWorker } from '../../../guest/core/started.ts';
import { task } from '../../../guest/core/task.ts';
import { pidOf, type ThreadName } from '../../../protocol/names.ts';
import type { SharedWire } from '../../net/guest/wire.ts';
import { zombies } from './signals.ts';

// On Unix, libuv reads what is ready before it looks at SIGCHLD. So `exit` overtakes a child's last output only when the
// signal of another child makes it reap both.

/** As many as libuv makes of one stream in a poll phase. */
const MOST_READS = 32;

/** The children that have not been reaped, and whether each has had the thread to itself. */
const unreaped = perRun(() => new Map<ThreadName, boolean>());

export function noteStart(child: ThreadName): void {
  const isAlone = unreaped().size === 0 && !isWorker() && host.program.platform !== 'win32';
  for (const other of unreaped().keys()) unreaped().set(other, false);
  unreaped().set(child, isAlone);
}

/** Comes before the program hears of a child's end. `wires` are the pipes that its event loop reads. */
export function reap(child: ThreadName, wires: readonly (SharedWire | undefined)[] = []): void {
  const isAlone = unreaped().get(child);
  unreaped().delete(child);
  if (!isAlone) return;
  zombies().add(pidOf(child));
  for (const wire of wires) {
    for (let reads = 0; reads < MOST_READS && wire?.isReady(); reads++) task(takeOnly, [wire.source]);
  }
  zombies().delete(pidOf(child));
}
