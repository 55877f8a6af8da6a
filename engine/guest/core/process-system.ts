import type { ThreadName } from '../../protocol/names.ts';
import type { Bytes } from '../../protocol/scalar.ts';
import { onReset } from './link.ts';

/** What the layers below the resources need of a program that has, or is, a child process. */
export interface ProcessSystem {
  /** Standard output or error. `text` may be decoded from `bytes`. With `blocks`, all is written before it returns. */
  write(fd: 1 | 2, text: string, bytes: Buffer | undefined, origin: ThreadName, blocks: boolean): void;
  /** A blocking read of standard input. Undefined if that is the program's own. */
  read(most: number): Bytes | undefined;
  /** The stream for a standard descriptor, unless that is the program's own. */
  stream(fd: 0 | 1 | 2): NodeJS.ReadWriteStream | undefined;
}

/** `system` is set from when the thread first deals with another process. */
export const processes: {
  system: ProcessSystem | undefined;
  /** `process.kill`, for any pid but the main process's own. Returns the code of an error. */
  kill(pid: number, signal: unknown): string | undefined;
} = { system: undefined, kill: () => 'ESRCH' };

onReset(() => {
  processes.system = undefined;
});
