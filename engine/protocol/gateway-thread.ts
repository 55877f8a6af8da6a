import type { ErrorCode } from './error.ts';
import type { Answered, Question, ServiceOptions } from './gateway.ts';

// What crosses between the gateway's thread and the thread that started it.

export interface GatewayData<Port> {
  readonly options: ServiceOptions;
  /** For the reset command. */
  readonly cwd: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly port: Port;
  /** Counts the messages that the gateway has sent, for a thread that blocks. */
  readonly answered: Int32Array;
}

export type ToGateway = { type: 'ask'; question: Question; keepsTime: boolean } | { type: 'close' };

export type FromGateway =
  { type: 'answered'; answered: Answered } | { type: 'failed'; code: ErrorCode; message: string };
