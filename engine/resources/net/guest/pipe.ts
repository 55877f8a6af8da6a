import { stop } from '../../../guest/core/link.ts';
import { programFs } from '../../../guest/loader/builtins.ts';
import { nativeStringify } from '../../../guest/memory/native.ts';
import type { Address } from '../calls.ts';
import type { Req } from './handle.ts';
import { errno } from './internals.ts';
import { type Sharing, SocketHandle } from './socket.ts';
import { TCP, type TcpDescription } from './tcp.ts';
import { connectLoopback } from './wire.ts';

// A Unix socket's file is an empty one in the program's file system, and the network knows it by its inode.

/** Linux's abstract names and Windows's named pipes have no file. */
const hasFile = (path: string): boolean => !/^(\0|\\\\[.?]\\pipe\\)/i.test(path);

const BIND_ERRORS: Readonly<Record<string, string>> = { EEXIST: 'EADDRINUSE', ENOENT: 'EACCES' };

const READABLE = 1;
const WRITABLE = 2;

/** The result of `use`, or the code of the error that the file system gave. */
export function orCode<Result>(use: () => Result): Result | string {
  try {
    return use();
  } catch (error) {
    const code = (error as NodeJS.ErrnoException | undefined)?.code;
    if (typeof code !== 'string') throw error;
    return code;
  }
}

function addressOf(path: string): Address {
  if (!hasFile(path)) return { host: path, port: 0, unix: true };
  const stats = programFs().statSync(path);
  if (!stats.isFile() && !stats.isDirectory()) {
    const remedy = 'Mock it, or use its TCP port with --connect HOST:PORT';
    stop('unsupported', `The program connects to the socket ${path}, which is outside it. ${remedy}`);
  }
  return { host: path, port: stats.ino, unix: true };
}

type Description = TcpDescription | (Sharing & { readonly bound: Address | null });

/** Stands in for Node's native handle of that name. */
export class Pipe extends SocketHandle {
  /** Where Node looks for a handle that has come over a channel. */
  pendingHandle: SocketHandle | null = null;
  #bound: Address | undefined;
  /** Whether it is another process's handle that made the socket's file, and will remove it. */
  #isCopy = false;

  constructor(isServer = 0) {
    super(isServer ? 'PIPESERVERWRAP' : 'PIPEWRAP');
  }

  bind(path: string): number {
    const bound = orCode(() => {
      if (hasFile(path)) programFs().writeFileSync(path, '', { flag: 'wx', mode: 0o777 });
      return addressOf(path);
    });
    if (typeof bound === 'string') return errno(BIND_ERRORS[bound] ?? bound);
    this.#bound = bound;
    return 0;
  }

  listen(): number {
    return this.#bound === undefined ? errno('EINVAL') : this.listenAt(this.#bound, false);
  }

  fchmod(access: number): number {
    const path = this.#bound?.host;
    if (path === undefined) return errno('EBADF');
    const bits = (access & READABLE ? 0o444 : 0) | (access & WRITABLE ? 0o222 : 0);
    const failure = orCode(() => programFs().chmodSync(path, programFs().statSync(path).mode | bits));
    return typeof failure === 'string' ? errno(failure) : 0;
  }

  override writeUtf8String(req: Req | null, text: string, handle?: TCP | Pipe): number | Req {
    this.#enclose(handle);
    return super.writeUtf8String(req, text);
  }

  override writeBuffer(req: Req | null, data: Uint8Array, handle?: TCP | Pipe): number | Req {
    this.#enclose(handle);
    return super.writeBuffer(req, data);
  }

  #enclose(handle: TCP | Pipe | undefined): void {
    if (!handle) return;
    const description: Description =
      handle instanceof TCP ? handle.describe() : { ...handle.sharing(), bound: handle.#bound ?? null };
    this.sharedWire().enclosure = { description: nativeStringify(description), socket: description.on?.socket };
  }

  protected override takeEnclosure(text: string): void {
    const description = JSON.parse(text) as Description;
    if (!('bound' in description)) {
      this.pendingHandle = TCP.rebuild(description);
      return;
    }
    const pipe = new Pipe();
    pipe.#bound = description.bound ?? undefined;
    pipe.#isCopy = true;
    pipe.share(description);
    this.pendingHandle = pipe;
  }

  protected accepted(): Pipe {
    return new Pipe();
  }

  connect(req: Req, path: string): number {
    return this.connectThrough('PIPECONNECTWRAP', req, (events) => {
      const to = orCode(() => {
        if (hasFile(path)) programFs().accessSync(path, programFs().constants.W_OK);
        return addressOf(path);
      });
      return typeof to === 'string' ? to : connectLoopback({ host: '', port: 0, unix: true }, to, events);
    });
  }

  protected override release(): ReturnType<SocketHandle['release']> {
    const path = this.#bound?.host;
    if (path !== undefined && hasFile(path) && !this.#isCopy) orCode(() => programFs().unlinkSync(path));
    return super.release();
  }
}
