import * as z from 'zod/mini';
import { FAULT_KINDS } from '../protocol/fault.ts';
import { REPLY } from '../protocol/gateway.ts';
import { EVENT_TYPES, FAILURE, REQUEST_KINDS, SCALAR } from '../protocol/kinds.ts';
import { isPattern } from '../protocol/program.ts';
import { COUNT, type Form, oneOf } from '../protocol/shape.ts';
import { SKEW } from '../protocol/skew.ts';
import type { StepType } from '../protocol/trace.ts';
import { DEFINITIONS } from '../resources/definitions.ts';

// What a package may hold. Fields that are not named are let through, so a release may add one without a new format
// version. Requests and events follow from protocol/kinds.ts.

const text = z.string();
const count = z.number().check(z.gte(0), z.refine(Number.isSafeInteger));
const time = z.number().check(z.gte(0));
const flag = z.boolean();
const names = z.array(text);

function objectOf(fields: Readonly<Record<string, Form>>) {
  return z.object(Object.fromEntries(Object.entries(fields).map(([name, form]) => [name, schemaOf(form)])));
}

function schemaOf(shape: Form): z.ZodMiniType {
  switch (shape.form) {
    case 'text':
      return text;
    case 'number':
      return z.number();
    case 'count':
      return count;
    case 'flag':
      return flag;
    case 'json':
      return z.unknown();
    case 'oneOf':
      return z.enum(shape.values);
    case 'optional':
      return z.optional(schemaOf(shape.of));
    case 'nullable':
      return z.nullable(schemaOf(shape.of));
    case 'list':
      return z.array(schemaOf(shape.of));
    case 'either':
      return z.union(shape.of.map(schemaOf));
    case 'tuple':
      return z.tuple(shape.of.map(schemaOf) as [z.ZodMiniType]);
    case 'object':
      return objectOf(shape.fields);
    case 'tagged': {
      const [first, ...rest] = Object.entries(shape.cases).map(([name, fields]) =>
        objectOf({ ...fields, [shape.tag]: oneOf(name) }),
      );
      return z.discriminatedUnion(shape.tag, [first, ...rest]);
    }
  }
}

const scalar = schemaOf(SCALAR);
const failure = schemaOf(FAILURE);
const location = z.looseObject({ file: text, line: count, column: count });
const stretch = { buffer: text, offset: count, length: count };

const requestCases = Object.entries(REQUEST_KINDS).map(([kind, { fields }]) => [
  kind,
  { ...fields, site: COUNT, ticks: COUNT },
]);
const request = schemaOf({ form: 'tagged', tag: 'kind', cases: Object.fromEntries(requestCases) });
const event = schemaOf({ form: 'tagged', tag: 'type', cases: EVENT_TYPES });

const callSchemas = new Map<string | null, z.ZodMiniType>();

/** What a call on this resource may be. Undefined if there is no such resource. */
export function callSchema(resource: string | null): z.ZodMiniType | undefined {
  const definition = DEFINITIONS.all.find(({ name }) => name === resource);
  if (definition !== undefined && !callSchemas.has(resource)) callSchemas.set(resource, schemaOf(definition.shape));
  return callSchemas.get(resource);
}

const STEP_TYPES: { [Type in StepType]: Type } = {
  request: 'request',
  sleep: 'sleep',
  wake: 'wake',
  effect: 'effect',
  kill: 'kill',
  clock: 'clock',
};

export const repliesSchema = z.array(schemaOf(REPLY));

export const stepSchema = z.object({
  type: z.enum(STEP_TYPES),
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

const blocked = z.array(
  z.object({ thread: text, on: z.enum(['wait', 'events', 'spin', 'loop', 'await']), request, call: z.optional(text) }),
);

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
  mustFinish: z.optional(text),
  faults: z.optional(z.object({ kinds: z.array(z.enum(FAULT_KINDS)), most: count })),
});

const diskEntry = z.object({
  type: z.enum(['file', 'directory', 'symlink', 'other']),
  size: count,
  mode: count,
  mtimeMs: z.number(),
  target: z.optional(text),
  name: z.optional(text),
});

export const manifestSchema = z.object({
  version: count,
  program: z.object({
    file: text,
    args: names,
    execArgv: z.optional(names),
    nodeOptions: z.optional(names),
    connect: z.optional(names),
    cwd: text,
    stdin: member,
    platform: text,
    runtime: z.optional(
      z.object({
        version: text,
        versions: z.record(text, text),
        execPath: text,
        arch: text,
        release: z.record(text, text),
      }),
    ),
    ignoresCase: z.optional(flag),
    cpus: count,
    timeZone: text,
    tmpdir: text,
    homedir: text,
    epoch: z.number(),
    maxTicks: count,
    modelVersion: count.check(z.gte(1)),
    slowFakes: z.optional(text.check(z.refine(isPattern))),
    allowExec: z.optional(names),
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
    executions: z.optional(z.record(text, z.object({ stdout: text, stderr: text, code: z.number(), signal: text }))),
  }),
  runs: z
    .array(
      z.object({
        name: text,
        seed: z.number(),
        skews: z.optional(z.array(schemaOf(SKEW))),
        rules,
        ending,
        stdout: text,
        stderr: text,
        traceHash: text,
        trace: member,
        replies: z.optional(member),
        sites: z.record(text, z.extend(location, { text, subject: z.optional(text), index: z.optional(text) })),
        extras: z.record(text, z.unknown()),
      }),
    )
    .check(z.minLength(1)),
});

export type Manifest = z.infer<typeof manifestSchema>;
