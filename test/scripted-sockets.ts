// The socket instructions of random-programs.ts.
import type { NetCall } from '../engine/resources/net/calls.ts';

const ADDRESS = { host: '127.0.0.1', port: 80 };

/** More than a Unix socket's buffers hold, and little enough to be read in a few steps. */
const FLOOD = 230_000;

/** One thread's sockets. It makes only calls that Node could. */
export class ScriptedSockets {
  readonly #open: string[] = [];
  readonly #paused = new Set<string>();
  #isListening = false;

  constructor(
    readonly thread: string,
    readonly isUnix: boolean,
  ) {}

  notice(answer: unknown): void {
    const accepted = /"lane":"([^"]+)","value":\{"type":"accepted"/.exec(String(answer))?.[1];
    if (accepted) this.#open.push(accepted);
  }

  *perform(op: string, at: number, value: number, site: number) {
    const call = this.#callFor(op, at, value, site);
    return call !== undefined && /error/.test(yield { kind: 'call', resource: 'net', call, site } as const);
  }

  #callFor(op: string, at: number, value: number, site: number): NetCall | undefined {
    const listener = `${this.thread}:listener`;
    const address = { ...ADDRESS, unix: this.isUnix };
    if (op === 'listen' || op === 'unlisten') {
      if (this.#isListening === (op === 'listen')) return undefined;
      this.#isListening = op === 'listen';
      return op === 'listen' ? { op, listener, at: address, v6Only: false } : { op, listener, at: address };
    }
    if (op === 'dial') {
      const socket = `${this.thread}:${site}`;
      this.#open.push(socket);
      return { op: 'connect', socket, via: '', from: ADDRESS, to: address };
    }
    const socket = this.#open[at % this.#open.length];
    if (socket === undefined) return undefined;
    const on = { socket, via: '' };
    if (op === 'write') return { op: 'send', ...on, bytes: `${site % 10}.`, length: 2 };
    if (op === 'flood') return { op: 'send', ...on, bytes: '', length: FLOOD };
    if (op === 'finish') return { op: 'end', ...on };
    if (op === 'pause') {
      const wasPaused = this.#paused.delete(socket);
      if (!wasPaused) this.#paused.add(socket);
      return { op: 'flow', ...on, on: wasPaused };
    }
    this.#open.splice(this.#open.indexOf(socket), 1);
    return { op: 'close', ...on, reset: value === 1 };
  }
}
