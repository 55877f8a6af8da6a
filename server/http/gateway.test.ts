import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ACTIONS, type Api, VIEWS } from '../contract/index.ts';
import { decodeMessage, encodeMessage } from '../contract/wire.ts';
import { openGateway } from './gateway.ts';

const SCHEMAS = { ...VIEWS, ...ACTIONS };

/** A gateway in front of an API that only notes what reaches it. */
function setUp() {
  const reached: [string, unknown][] = [];
  const api = new Proxy({}, { get: (_, name: string) => async (argument: unknown) => reached.push([name, argument]) });
  let answer: (reply: { r?: unknown; e?: { code: string; message: string } }) => void;
  const gateway = openGateway(api as Api, (frame) => answer(decodeMessage(frame) as never));
  /** Resolves to the reply, or to undefined for a frame that was turned away. */
  const send = (frame: string | Uint8Array) =>
    new Promise<Parameters<typeof answer>[0] | undefined>((resolve) => {
      answer = resolve;
      if (!gateway.receive(frame)) resolve(undefined);
    });
  return { reached, send };
}

const call = (m: string, argument: unknown) => encodeMessage({ t: 'q', i: '1', m, a: [argument] });

test('passes on a valid call, without anything that the contract does not name', async () => {
  const { reached, send } = setUp();
  expect(await send(call('read', { path: 'a', extra: 1 }))).toMatchObject({ r: 1 });
  expect(reached).toEqual([['read', { path: 'a' }]]);
});

test('names what is wrong with a call', async () => {
  const { reached, send } = setUp();
  expect(
    (await send(call('choices', { run: 1, cursor: { step: -1, thread: 'main', line: null } })))?.e?.message,
  ).toMatch(/choices.*cursor\.step/s);
  for (const name of ['constructor', '__proto__', 'toString', '$close']) {
    expect((await send(call(name, {})))?.e).toEqual({ code: 'usage', message: `There is no call named ${name}` });
  }
  expect(await send(JSON.stringify({ t: 's', i: '1', r: 0 }))).toBeUndefined();
  expect(reached).toEqual([]);
});

test('columns cross the wire unchanged', () => {
  const column = fc.oneof(fc.uint8Array(), fc.uint16Array(), fc.int32Array());
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.string({ unit: 'grapheme' }), column)), (message) => {
      expect(decodeMessage(encodeMessage(message))).toEqual(message);
    }),
    { seed: 1 },
  );
  expect(decodeMessage(encodeMessage({ bytes: Buffer.from('abcdef').subarray(1, 4) }))).toEqual({
    bytes: new Uint8Array([98, 99, 100]),
  });
});

test('fuzzing: every frame is answered or turned away, and only valid arguments get through', async () => {
  const { reached, send } = setUp();
  const valid = [
    call('openPackage', { name: 'p', bytes: new Uint8Array([1, 2, 3, 4, 5]) }),
    call('branch', {
      run: 1,
      change: { type: 'move', step: 3, actor: 'main' },
      from: { step: 3, thread: 'main', line: null },
    }),
    call('save', { path: 'a', text: 'b', base: null }),
  ];
  const damaged = fc
    .tuple(fc.constantFrom(...valid), fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 }), fc.nat(8))
    .map(([frame, edits, cut]) => {
      const bytes = Buffer.from(frame).subarray(0, cut > 6 ? -cut : undefined);
      for (const [at, value] of edits) bytes[at % bytes.length] = value;
      return typeof frame === 'string' ? bytes.toString() : bytes;
    });
  const keys = fc.constantFrom('run', 'path', 'runs', 'step', 'name', 'bytes', '$column', 'offset', '__proto__');
  const argument = fc.oneof(
    fc.jsonValue(),
    fc.dictionary(keys, fc.oneof(fc.jsonValue(), fc.nat(9), fc.constant('Uint8Array'))),
  );
  const misshapen = fc
    .tuple(fc.constantFrom(...Object.keys(SCHEMAS)), argument)
    .map(([name, given]) => call(name, given));
  const outcomes = new Set<string>();
  await fc.assert(
    fc.asyncProperty(fc.oneof(damaged, misshapen, fc.string(), fc.uint8Array()), async (frame) => {
      const reply = await send(frame);
      outcomes.add(reply === undefined ? 'turned away' : (reply.e?.code ?? 'passed'));
    }),
    { seed: 2, numRuns: 3000 },
  );
  expect([...outcomes].sort()).toEqual(['passed', 'turned away', 'usage']);
  for (const [name, given] of reached) expect(SCHEMAS[name as keyof typeof SCHEMAS].parse(given)).toEqual(given);
});
