// The instructions of random-programs.ts that watch files and change them.
import { type FileCall, OPEN } from '../engine/resources/files/calls.ts';

const [FOLDER, FILE, OTHER] = ['/tmp', '/tmp/f', '/tmp/g'];

/** One thread's watches and descriptor. */
export class ScriptedFiles {
  readonly #watches: string[] = [];
  #fd: string | undefined;

  constructor(readonly thread: string) {}

  /** Most instructions need a file, and a watch to hear of it. */
  *begin(isFirst: boolean, seed: number) {
    if (isFirst) yield* this.perform('open', 0, 0, 0);
    if (isFirst) yield* this.perform('watch', seed % 2, 0, 0);
  }

  *perform(op: string, at: number, value: number, site: number) {
    const call = this.#callFor(op, at, value, site);
    if (call === undefined) return false;
    const { value: made, error } = JSON.parse(yield { kind: 'call', resource: 'file', call, site } as const);
    if (call.op === 'open') this.#fd = made;
    if (call.op === 'watch' && made === call.as) this.#watches.push(made);
    return error !== undefined;
  }

  #callFor(op: string, at: number, value: number, site: number): FileCall | undefined {
    const as = `${this.thread}#${op}${site}`;
    const fd = this.#fd;
    if (op === 'watch') return { op, path: [FOLDER, FILE][at], as };
    if (op === 'unwatch') {
      const watch = this.#watches.pop();
      return watch === undefined ? undefined : { op, path: '', watch };
    }
    if (op === 'open' && fd === undefined)
      return { op, path: FILE, flags: OPEN.writeOnly | OPEN.create | OPEN.truncate, mode: 0o666, as };
    if (op === 'open') {
      this.#fd = undefined;
      return { op: 'close', fd: fd as string, path: FILE };
    }
    if (at === 1) return value === 0 ? { op: 'unlink', path: FILE } : { op: 'rename', path: FILE, to: OTHER };
    if (fd === undefined) return { op: 'chmod', path: FILE, follow: true, mode: 0o600 };
    return { op: 'write', fd, path: FILE, bytes: 'ab', position: null };
  }
}
