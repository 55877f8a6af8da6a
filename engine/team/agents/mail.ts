import type { Question, Result } from '../../child/messages.ts';

// What a command and the agents that work for it say to each other. All of it is JSON.

export const QUEUES = { slices: 'slices', replicas: 'replicas' } as const;

export type QueueName = keyof typeof QUEUES;

/** A BullMQ job. */
export interface Task<Work = unknown> {
  /** The address of the command's mailbox. */
  readonly session: string;
  /** The same when the work is handed out again. */
  readonly id: number;
  readonly work: Work;
}

/** `brief` asks for the program and all else that the session's tasks share. */
export type Request = Question | { readonly method: 'brief' };

export type ToSession =
  | { type: 'request'; from: string; ticket: number; request: Request }
  | { type: 'news'; from: string; task: number; news: unknown };

export type ToAgent =
  { type: 'answer'; ticket: number; result: Result } | { type: 'order'; task: string; order: unknown };

export const taskKey = ({ session, id }: Pick<Task, 'session' | 'id'>): string => `${session}-${id}`;

/** An agent says that it is there this often, and is taken to have gone after several misses. */
export const HEARTBEAT_MS = 1000;
export const ABSENT_MS = 5000;
