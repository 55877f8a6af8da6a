import { LinkedStep } from '../../machine/step.ts';
import { MAIN, parentOf, type ThreadName } from '../../protocol/names.ts';
import type { Call, Request } from '../../protocol/request.ts';
import { NO_SITE } from '../../protocol/source.ts';
import type { Ending, Step, StepType } from '../../protocol/trace.ts';

interface Held {
  locks: readonly Request[];
  fate: 'alive' | 'exited' | 'terminated';
}

/** The little that a live run remembers in place of a trace: enough to say who holds what at a deadlock. */
export class TraceSummary {
  readonly #threads = new Map<ThreadName, Held>();

  spawned(thread: ThreadName): void {
    this.#threads.set(thread, { locks: [], fate: 'alive' });
  }

  holds(thread: ThreadName, locks: readonly Request[]): void {
    (this.#threads.get(thread) as Held).locks = locks;
  }

  ended(thread: ThreadName, terminated: boolean): void {
    const record = this.#threads.get(thread) as Held;
    record.fate = terminated ? 'terminated' : 'exited';
    if (record.locks.length === 0) this.#threads.delete(thread);
  }

  /** Steps that would lead to the same holders and waiters, for the analyses that explain an ending. */
  steps(ending: Ending): Step[] {
    const steps: LinkedStep[] = [];
    const add = (thread: ThreadName, call: Call, type: StepType = 'request'): void => {
      const step = new LinkedStep(steps.at(-1), thread, true, thread, { site: NO_SITE, ticks: 0, ...call }, 0);
      step.type = type;
      steps.push(step);
    };
    for (const [thread, { locks, fate }] of this.#threads) {
      const parent = parentOf(thread);
      if (parent !== undefined) add(parent, { kind: 'spawn', thread, launch: '{}', ports: [] });
      for (const hint of locks) add(thread, hint);
      if (fate === 'exited') add(thread, { kind: 'exit', code: 0 });
      if (fate === 'terminated') add(thread, { kind: 'terminate', thread }, 'kill');
    }
    for (const { thread, on, request } of 'blocked' in ending ? ending.blocked : []) {
      if (on === 'wait') add(thread, request, 'sleep');
    }
    if (ending.status === 'failure') add(MAIN, { kind: 'exit', code: ending.code, failure: ending.failure });
    return steps;
  }
}
