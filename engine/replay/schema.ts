import * as z from 'zod/mini';

// What a package may hold. Objects are loose where a later release may add a field without a new format version.

const text = z.string();
const count = z.number().check(z.gte(0), z.refine(Number.isSafeInteger));
const time = z.number().check(z.gte(0));
const flag = z.boolean();
const scalar = z.union([z.number(), text]);
const names = z.array(text);

const location = z.looseObject({ file: text, line: count, column: count });
const failure = z.object({ message: text, stack: z.optional(text), location: z.optional(location) });
const message = z.object({ data: text, ports: names });
const elementType = z.enum(['i8', 'u8', 'i16', 'u16', 'i32', 'u32', 'f32', 'f64', 'i64', 'u64']);
const cell = { buffer: text, offset: count, type: elementType };
const stretch = { buffer: text, offset: count, length: count };
const fileCall = z.looseObject({ op: text });

function requestOf<const Kind extends string, Shape extends z.core.$ZodLooseShape>(kinds: Kind[], shape: Shape) {
  return z.object({ kind: z.enum(kinds), site: count, ticks: count, ...shape });
}

const request = z.discriminatedUnion('kind', [
  requestOf(['load', 'notify'], cell),
  requestOf(['store', 'update', 'compareExchange'], { ...cell, value: scalar }),
  requestOf(['wait', 'waitAsync'], { ...cell, expected: scalar, timeout: z.nullable(z.number()) }),
  requestOf(['share'], { buffer: text, size: count, runs: z.array(z.tuple([count, text])) }),
  requestOf(['loadBytes'], stretch),
  requestOf(['storeBytes'], { buffer: text, offset: count, bytes: text }),
  requestOf(['channel'], { ports: z.tuple([text, text]) }),
  requestOf(['subscribe', 'listen', 'receive', 'close'], { port: text }),
  requestOf(['post'], { port: text, message, preview: text }),
  requestOf(['spawn'], { thread: text, launch: text, ports: names }),
  requestOf(['terminate'], { thread: text, online: z.optional(z.boolean()) }),
  requestOf(['exit'], { code: z.number(), failure: z.optional(failure) }),
  requestOf(['setTimer'], { id: count, delay: time }),
  requestOf(['file'], { call: fileCall }),
  requestOf(['submit'], { id: count, call: z.nullable(fileCall), label: text }),
  requestOf(['output'], { stream: z.enum(['stdout', 'stderr']), text, origin: text }),
  requestOf(['hint'], { hint: z.looseObject({ type: text }) }),
  requestOf(['start', 'stuck', 'next', 'clearTimer', 'clock', 'seed', 'choose'], {}),
]);

const event = z.discriminatedUnion('type', [
  z.object({ type: z.enum(['timer', 'woken']), id: count }),
  z.object({ type: z.literal('check') }),
  z.object({ type: z.literal('message'), port: text, message }),
  z.object({ type: z.literal('closed'), port: text }),
  z.object({ type: z.literal('done'), id: count, result: z.nullable(text) }),
  z.object({ type: z.literal('exit'), thread: text, code: z.number() }),
]);

export const stepSchema = z.object({
  type: z.enum(['request', 'sleep', 'wake', 'effect', 'kill', 'clock']),
  actor: text,
  chosen: flag,
  thread: z.optional(text),
  request: z.optional(request),
  answer: z.nullable(scalar),
  access: z.optional(
    z.object({
      ...stretch,
      atomic: flag,
      reads: flag,
      writes: flag,
      before: z.optional(scalar),
      after: z.optional(scalar),
    }),
  ),
  event: z.optional(event),
  cause: z.number().check(z.gte(-1), z.refine(Number.isSafeInteger)),
  time,
  reads: names,
  writes: names,
  watched: z.array(z.object(stretch)),
  global: flag,
});

const blocked = z.array(z.object({ thread: text, on: z.enum(['wait', 'events', 'spin', 'loop', 'await']), request }));

const ending = z.discriminatedUnion('status', [
  z.object({ status: z.enum(['ok', 'limit']) }),
  z.object({ status: z.literal('failure'), code: z.number(), failure, site: count }),
  z.object({ status: z.enum(['deadlock', 'livelock']), blocked }),
]);

const member = z.object({ name: text, sha256: text });
const rules = z.object({
  slack: time,
  events: z.enum(['explore', 'fixed']),
  maxSteps: count,
  paced: z.optional(flag),
  abruptExits: z.optional(z.boolean()),
  expectedStdout: z.optional(text),
});

const diskEntry = z.object({
  type: z.enum(['file', 'directory', 'symlink', 'other']),
  size: count,
  mode: count,
  mtimeMs: z.number(),
  target: z.optional(text),
});

export const manifestSchema = z.object({
  program: z.object({
    file: text,
    args: names,
    cwd: text,
    stdin: member,
    platform: text,
    cpus: count,
    timeZone: text,
    tmpdir: text,
    homedir: text,
    epoch: z.number(),
    maxTicks: count,
    paced: z.optional(flag),
  }),
  rules,
  note: text,
  inputs: z.object({
    entries: z.record(text, diskEntry),
    files: z.record(text, member),
    listings: z.record(text, names),
    variables: z.record(text, text),
    variableNames: z.nullable(names),
  }),
  runs: z
    .array(
      z.object({
        name: text,
        seed: z.number(),
        rules,
        ending,
        stdout: text,
        stderr: text,
        traceHash: text,
        trace: member,
        sites: z.record(text, z.extend(location, { text, subject: z.optional(text), index: z.optional(text) })),
        extras: z.record(text, z.unknown()),
      }),
    )
    .check(z.minLength(1)),
});

export type Manifest = z.infer<typeof manifestSchema>;
