import type { Question, Result } from '../../child/messages.ts';

// What a command's Coordinator and the agents that work for it say to each other. All of it is JSON. In that JSON,
// `session` is a coordinator's id and `task` identifies an assignment.

export const QUEUES = { slices: 'slices', replicas: 'replicas' } as const;

export type QueueName = keyof typeof QUEUES;

/** Work for one agent: a slice of a search, or a replica. It is the data of an item in a BullMQ queue. */
export interface Assignment<Work = unknown> {
  /** The id of the coordinator, which is also the address of its inbox. */
  readonly session: string;
  /** The same when the work is handed out again. */
  readonly id: number;
  readonly work: Work;
}

/** `brief` asks for the program and all else that the coordinator's assignments share. */
export type Request = Question | { readonly method: 'brief' };

export type ToCoordinator =
  | { type: 'request'; from: string; ticket: number; request: Request }
  | { type: 'news'; from: string; task: number; news: unknown };

export type ToAgent =
  { type: 'answer'; ticket: number; result: Result } | { type: 'order'; task: string; order: unknown };

export const assignmentKey = (coordinator: string, id: number): string => `${coordinator}-${id}`;

/** An agent says that it is there this often, and is taken to have gone after several misses. */
export const HEARTBEAT_MS = 1000;
export const ABSENT_MS = 5000;
