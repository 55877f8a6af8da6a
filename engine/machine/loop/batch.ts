import type { PortId } from '../../protocol/names.ts';
import { BATCH_LIMIT } from '../../protocol/request.ts';
import type { State } from '../state.ts';
import type { Batch, Thread } from '../threads/thread.ts';
import { firstLetter } from './ports.ts';
import { postPrecedes } from './sightings.ts';

// When Node has dealt with a message, it looks at the same port again before anything else. That look is no step here:
// as one, it would race with every post, and n messages would make exponentially many runs that nobody can tell apart.
// A letter that is sure to have been posted by then has to come next. For any other there is an equivalent run in which
// it came just too late, so the thread is free.

/** Whether the first letter of `port` can belong to the batch. */
export function fitsBatch(state: State, batch: Batch, port: PortId): boolean {
  if (batch.port !== port || batch.failed) return false;
  return batch.count < BATCH_LIMIT || (firstLetter(state, port)?.cause ?? batch.start) < batch.start;
}

/** Whether an idle thread has to take another letter of its batch. */
export function mustGoOn(state: State, thread: Thread, batch: Batch): boolean {
  const { port } = batch;
  if (!thread.loop.ready.includes(port) || !fitsBatch(state, batch, port)) return false;
  // A paced run stands for no other, and a live one keeps no trace.
  if (state.context.pacing.scheduleMovesClock) return true;
  return postPrecedes(state, port, firstLetter(state, port)?.cause as number, thread.identity.name);
}
