import { type BirpcReturn, createBirpc } from 'birpc';
import { create } from 'zustand';
import type { Api, Problem, WindowEvents } from '../../server/contract/index.ts';
import { decodeMessage, encodeMessage } from '../../server/contract/wire.ts';

const FIRST_RETRY_MS = 200;
const LONGEST_RETRY_MS = 3000;
const LOST: Problem = { code: 'unreachable', message: 'The connection to Heddle was lost.' };

/** `epoch` counts connections, so that views can fetch again after each. `failures` are those since the last. */
export const useConnection = create(() => ({ online: false, epoch: 0, failures: 0 }));

let rpc: BirpcReturn<Api, WindowEvents> | undefined;

/** The server's calls. Each rejects with a Problem. */
export const api = new Proxy({} as Api, {
  get: (_target, name: keyof Api) => (argument: never) => rpc?.$call(name, argument) ?? Promise.reject(LOST),
});

export function toProblem(error: unknown): Problem {
  const { code, message, location } = (error ?? {}) as Partial<Problem>;
  return { code: typeof code === 'string' ? code : 'internal', message: message ?? String(error), location };
}

/** Connects, and keeps reconnecting for as long as the page lives. */
export function connect(events: WindowEvents, onOpen: () => void, delay = FIRST_RETRY_MS): void {
  const address = new URL('rpc', location.href);
  address.protocol = 'ws:';
  const socket = new WebSocket(address);
  socket.binaryType = 'arraybuffer';
  let nextDelay = Math.min(delay * 2, LONGEST_RETRY_MS);
  socket.onopen = () => {
    nextDelay = FIRST_RETRY_MS;
    rpc = createBirpc<Api, WindowEvents>(events, {
      post: (frame) => socket.send(frame),
      on: (listener) => socket.addEventListener('message', ({ data }) => listener(data)),
      serialize: encodeMessage,
      deserialize: (data) => decodeMessage(typeof data === 'string' ? data : new Uint8Array(data)),
      timeout: -1,
    });
    useConnection.setState(({ epoch }) => ({ online: true, epoch: epoch + 1, failures: 0 }));
    onOpen();
  };
  socket.onclose = () => {
    rpc?.$rejectPendingCalls(({ reject }) => reject(LOST));
    rpc = undefined;
    useConnection.setState(({ failures }) => ({ online: false, failures: failures + 1 }));
    setTimeout(() => connect(events, onOpen, nextDelay), nextDelay);
  };
}
