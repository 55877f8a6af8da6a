import { expect, test } from 'vitest';
import { Rng } from '../../../explore/rng.ts';
import { Touches } from '../../../machine/touches.ts';
import { entriesOf } from '../../table.ts';
import { NET_MODEL } from './network.ts';

const at = { host: '127.0.0.1', port: 80 };
const CLIENT = { socket: 'a:1', via: '' };
const SERVER = { socket: "a:1'", via: '' };

/** Thread `a` has connected to thread `b`, and both know it. */
function connected(unix = false) {
  let state = NET_MODEL.initial(undefined as never);
  const act = (thread: string, use: (step: Touches) => { state: typeof state; result: unknown }) => {
    const done = use(new Touches(0, thread));
    state = done.state;
    return done.result;
  };
  const ownerOf = (socket = "'") => (socket.endsWith("'") ? 'b' : 'a');
  const call = (call) => act(ownerOf(call.socket), (step) => NET_MODEL.apply(state, call, step));
  const take = ({ socket }) => act(ownerOf(socket), (step) => NET_MODEL.take(state, socket, step));
  call({ op: 'listen', listener: 'b:1', at: { ...at, unix }, v6Only: false });
  call({ op: 'connect', ...CLIENT, from: at, to: { ...at, unix } });
  take(CLIENT);
  take(SERVER);
  const send = (on, bytes: string, length = bytes.length) => call({ op: 'send', ...on, bytes, length });
  return { call, take, send, state: () => state };
}

test('writes that have not been read arrive as one, and before the end', () => {
  const { call, take, send } = connected();
  send(CLIENT, 'a');
  send(CLIENT, 'b');
  call({ op: 'end', ...CLIENT });
  expect([take(SERVER), take(SERVER)]).toMatchObject([{ bytes: 'ab' }, { type: 'end', how: 'EOF' }]);
  expect(send(SERVER, 'c')).toEqual({ sent: 1 });
  expect(take(CLIENT)).toMatchObject({ bytes: 'c' });
});

test('a close with unread data resets the connection', () => {
  const { call, take, send } = connected();
  send(CLIENT, 'a');
  call({ op: 'close', ...SERVER, reset: false });
  expect(send(CLIENT, 'b')).toEqual({ error: 'ECONNRESET' });
  expect(take(CLIENT)).toMatchObject({ how: 'ECONNRESET' });
});

test.each([
  ['TCP', false, { sent: 1 }],
  ['a Unix socket', true, { error: 'EPIPE' }],
])('writes to a closed peer over %s', (_, unix, first) => {
  const { call, send } = connected(unix);
  call({ op: 'close', ...SERVER, reset: false });
  expect([send(CLIENT, 'a'), send(CLIENT, 'b')]).toEqual([first, { error: 'EPIPE' }]);
});

test('a full buffer takes part of a write, and says when half of it is free', () => {
  const { take, send, state } = connected();
  expect(send(CLIENT, '', 3 * 2 ** 20)).toEqual({ sent: 2 * 2 ** 20 });
  let reads = 0;
  const hasRoom = () => [...entriesOf(state().sockets)].some(([, socket]) => socket.hasRoom);
  for (; !hasRoom(); reads++) expect(take(SERVER)).toMatchObject({ length: 2 ** 16 });
  expect(reads).toBe(16);
  expect(take(CLIENT)).toMatchObject({ type: 'nothing', hasRoom: true });
});

test('steps of two threads commute unless one writes a name that the other touches', () => {
  const rng = new Rng(1, 1);
  let independent = 0;
  const stepOf = (thread: string, on: typeof CLIENT) => {
    const call = rng.oneOf([
      { op: 'send', ...on, bytes: '', length: rng.oneOf([1, 150_000]) },
      { op: 'send', ...on, bytes: 'x', length: 1 },
      { op: 'end', ...on },
      { op: 'flow', ...on, on: rng.chance(0.7) },
      rng.chance(0.3) ? { op: 'close', ...on, reset: rng.chance(0.3) } : undefined,
      undefined,
    ]);
    return (state) => {
      const step = new Touches(0, thread);
      return { step, ...(call ? NET_MODEL.apply(state, call, step) : NET_MODEL.take(state, on.socket, step)) };
    };
  };
  const socketsOf = (state) => Object.fromEntries(entriesOf(state.sockets));
  const disturbs = (a: Touches, b: Touches) => a.writes.some((name) => [...b.reads, ...b.writes].includes(name));
  for (let round = 0; round < 400; round++) {
    for (let state = connected(round % 2 === 0).state(); Object.keys(socketsOf(state)).length === 2; ) {
      const [one, other] = [stepOf('a', CLIENT), stepOf('b', SERVER)];
      const first = one(state);
      const second = other(first.state);
      if (!disturbs(first.step, second.step) && !disturbs(second.step, first.step)) {
        independent++;
        const early = other(state);
        const late = one(early.state);
        expect([late.result, early.result, socketsOf(late.state)]).toEqual([
          first.result,
          second.result,
          socketsOf(second.state),
        ]);
      }
      state = second.state;
    }
  }
  expect(independent).toBeGreaterThan(1000);
});
