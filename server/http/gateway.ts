import { createBirpc } from 'birpc';
import { z } from 'zod';
import { HeddleError } from '../../engine/protocol/error.ts';
import { ACTIONS, type Api, VIEWS, type WindowEvents } from '../contract/index.ts';
import { decodeMessage, encodeMessage } from '../contract/wire.ts';
import { problemOf } from '../problem.ts';

const SCHEMAS: Readonly<Record<string, z.ZodType>> = { ...VIEWS, ...ACTIONS };

/** A call as birpc sends it. The window has nothing else to say: it is never asked anything. */
const callSchema = z.object({
  t: z.literal('q'),
  i: z.string().max(64),
  m: z.string().max(64),
  a: z.array(z.unknown()).max(1),
});

export interface Gateway {
  /** Takes one frame from the window. Returns false if it is not a call at all. Never throws. */
  receive(frame: string | Uint8Array): boolean;
  readonly window: WindowEvents;
}

/** The only way from a window into the server: nothing reaches `api` unless the contract allows it. */
export function openGateway(api: Api, send: (frame: string | Uint8Array) => void): Gateway {
  const call = async (name: string, argument: unknown): Promise<unknown> => {
    try {
      if (!Object.hasOwn(SCHEMAS, name)) throw new HeddleError('usage', `There is no call named ${name}`);
      const checked = SCHEMAS[name].safeParse(argument);
      if (!checked.success)
        throw new HeddleError('usage', `Bad argument to ${name}: ${z.prettifyError(checked.error)}`);
      return await api[name as keyof Api](checked.data as never);
    } catch (error) {
      throw problemOf(error);
    }
  };

  let deliver: (message: unknown) => void = () => {};
  const rpc = createBirpc<WindowEvents, object>(
    {},
    {
      post: send,
      on: (listener) => {
        deliver = listener;
      },
      serialize: encodeMessage,
      resolver: (name) => (argument) => call(name, argument),
      eventNames: ['session'],
      onFunctionError: () => {},
    },
  );
  return {
    window: { session: (state) => void rpc.session(state) },
    receive(frame) {
      try {
        deliver(callSchema.parse(decodeMessage(frame)));
        return true;
      } catch {
        return false;
      }
    },
  };
}
