import type { Actor, ThreadName } from '../protocol/names.ts';
import type { ReusedList } from './collections/lists.ts';

/**
 * What can happen next, in the order in which `--events fixed` prefers them. `run` and `choose` are a thread going on;
 * `done` to `check`, but for `timeout`, are an idle thread taking a task.
 */
export const MOVE_KINDS = [
  'run',
  'choose',
  'effect',
  'kill',
  'done',
  'resource',
  'woken',
  'message',
  'exit',
  'timeout',
  'timer',
  'check',
  'clock',
] as const;

export type MoveKind = (typeof MOVE_KINDS)[number];

/**
 * How a move stands to the thread that it names: it is that thread's own next move, it goes on in the background
 * whatever the thread does, or it ends the thread between any two of its moves.
 */
export function roleOf(kind: MoveKind): 'own' | 'background' | 'interrupt' {
  switch (kind) {
    case 'run':
    case 'choose':
    case 'done':
    case 'resource':
    case 'woken':
    case 'message':
    case 'exit':
    case 'timeout':
    case 'timer':
    case 'check':
      return 'own';
    case 'effect':
    case 'clock':
      return 'background';
    case 'kill':
      return 'interrupt';
  }
}

/** The moves that are a thread's own: it goes on, or takes a task. */
export type OwnMoveKind =
  'run' | 'choose' | 'done' | 'resource' | 'woken' | 'message' | 'exit' | 'timeout' | 'timer' | 'check';

export interface Move {
  readonly actor: Actor;
  readonly kind: MoveKind;
  /** The thread that moves, asked for the `effect`, or is killed. Undefined for the clock. */
  readonly thread: ThreadName | undefined;
  /** A small number for `thread`, the same in all of one machine's runs, to index tables by. -1 for the clock. */
  readonly owner: number;
  /** The port, the exited worker, the id of the background work or async wait, a resource and its lane, or the index chosen. */
  readonly subject: string | number | undefined;
}

export function moveOf(thread: ThreadName, owner: number, kind: MoveKind, subject?: string | number): Move {
  const source = subject === undefined ? kind : `${kind} ${subject}`;
  return { actor: kind === 'run' ? thread : `${thread}/${source}`, kind, thread, owner, subject };
}

/** Gathers the enabled moves. */
export type MoveList = ReusedList<Move>;
