import type { Hint } from './hint.ts';
import type { Call, Cell, Failure, LoopEvent, MainCall, Message, Request, RequestOf, Until } from './request.ts';
import type { Definition, ResourceCall, ResourceList, ResourceUse } from './resource.ts';
import { type ElementType, type Scalar, WIDTH } from './scalar.ts';
import {
  type Cases,
  COUNT,
  either,
  type Fields,
  FLAG,
  JSON_VALUE,
  list,
  NUMBER,
  nullable,
  object,
  oneOf,
  optional,
  pair,
  type Shape,
  TEXT,
} from './shape.ts';
import type { Location } from './source.ts';

// The one definition of each kind of request and event. The package's schema, the trace hash, the comparison of runs
// and the limits all follow from it.

type Definitions = ResourceList<Definition>;

export interface Kind<Of extends Request = Request> {
  /** Whether its thread must stop for the answer. */
  readonly answered: 'always' | 'never' | 'unless-quiet';
  /** Whether no other thread can tell when it is carried out, so that it needs no turn of its own. */
  readonly local: boolean;
  /** How many bytes it hands over. */
  payload(request: Of, resources: Definitions): number;
  /** What it says besides its site and the memory that it touches. Stored packages depend on this text. */
  detail(request: Of, resources: Definitions): unknown;
  /** What people are shown of it, if that is not its detail. Two runs are compared by this, but it is not hashed. */
  wording(request: Of, resources: Definitions): unknown;
}

type Entry<Name extends Call['kind']> = Kind<RequestOf<Name>> & { readonly fields: Cases<Call, 'kind'>[Name] };

/** For a request that carries nothing but a few numbers and names, which its step shows anyway. */
const BARE = { payload: () => 0, detail: () => '', wording: () => undefined };

const ASKS = { answered: 'always', local: false } as const;
const TELLS = { answered: 'never', local: false } as const;
const ASKS_LOCALLY = { answered: 'always', local: true } as const;
const TELLS_LOCALLY = { answered: 'never', local: true } as const;
const MAY_BE_QUIET = { answered: 'unless-quiet', local: false } as const;

export const SCALAR: Shape<Scalar> = either(NUMBER, TEXT);
const NAMES = list(TEXT);
const CELL: Fields<Cell> = { buffer: TEXT, offset: COUNT, type: oneOf(...(Object.keys(WIDTH) as ElementType[])) };
const WAIT = { ...CELL, expected: SCALAR, timeout: nullable(NUMBER) };
const MESSAGE = object<Message>({ data: TEXT, ports: NAMES, rewritten: optional(NAMES) });
export const LOCATION = object<Location>({ file: TEXT, line: COUNT, column: COUNT });
const MAIN_CALL = object<MainCall>({
  name: TEXT,
  state: oneOf('finished', 'pending', 'doubtful', 'abandoned'),
  site: COUNT,
  loops: FLAG,
});
export const FAILURE = object<Failure>({ message: TEXT, stack: optional(TEXT), location: optional(LOCATION) });
/** Its resource's own shape checks the rest. */
const CALL = object<ResourceCall>({ op: TEXT });
const USE = object<ResourceUse>({ resource: TEXT, call: CALL });

/** The resource and the call of a blocking or a background request. Undefined for any other, and for plain work. */
export function resourceUseOf(request: Request | undefined): ResourceUse | undefined {
  if (request?.kind !== 'call' && request?.kind !== 'submit') return undefined;
  return request.call === null ? undefined : (request as ResourceUse);
}

function payloadOf(request: Request, resources: Definitions): string {
  const use = resourceUseOf(request);
  return use === undefined ? '' : resources.get(use.resource).traits(use.call).payload;
}

const USES_RESOURCE = {
  payload: (request: Request, resources: Definitions): number => payloadOf(request, resources).length,
  detail(request: Request, resources: Definitions): string | undefined {
    const use = resourceUseOf(request);
    if (use === undefined) return undefined;
    const definition = resources.get(use.resource);
    const { label, payload } = definition.traits(use.call);
    return definition.hashesPayloads ? `${label} ${payload}` : label;
  },
  wording(request: Request, resources: Definitions): string | undefined {
    return `${resourceUseOf(request)?.call.op} ${payloadOf(request, resources)}`;
  },
};

/** A worker's reports and any message with a stack trace in it are worded by Node. */
function postDetail({ port, message: { data } }: RequestOf<'post'>): string {
  return port.endsWith(':parentControl') || data.includes('    at ') ? port : port + data;
}

export const REQUEST_KINDS: { readonly [Name in Call['kind']]: Entry<Name> } = {
  share: {
    ...TELLS_LOCALLY,
    ...BARE,
    fields: { buffer: TEXT, size: COUNT, runs: list(pair(COUNT, TEXT)) },
    payload: ({ runs }) => runs.reduce((sum, [, bytes]) => sum + bytes.length, 0),
    detail: ({ runs }) => String(runs),
  },
  load: { ...ASKS, ...BARE, fields: { ...CELL, atomic: FLAG } },
  store: { ...TELLS, ...BARE, fields: { ...CELL, atomic: FLAG, value: SCALAR } },
  update: {
    ...MAY_BE_QUIET,
    ...BARE,
    fields: { ...CELL, operator: oneOf('add', 'sub', 'and', 'or', 'xor', 'exchange'), value: SCALAR, quiet: FLAG },
  },
  compareExchange: { ...ASKS, ...BARE, fields: { ...CELL, expected: SCALAR, value: SCALAR } },
  loadBytes: {
    ...ASKS,
    ...BARE,
    fields: {
      buffer: TEXT,
      offset: COUNT,
      length: COUNT,
      until: optional(object<Until>({ element: TEXT, backwards: FLAG })),
    },
  },
  storeBytes: {
    ...TELLS,
    ...BARE,
    fields: { buffer: TEXT, offset: COUNT, bytes: TEXT },
    payload: ({ bytes }) => bytes.length,
    detail: ({ bytes }) => bytes,
  },
  wait: { ...ASKS, ...BARE, fields: WAIT },
  waitAsync: { ...ASKS, ...BARE, fields: { ...WAIT, id: COUNT } },
  notify: { ...MAY_BE_QUIET, ...BARE, fields: { ...CELL, count: nullable(NUMBER), quiet: FLAG } },

  channel: { ...TELLS_LOCALLY, ...BARE, fields: { ports: pair(TEXT, TEXT) } },
  subscribe: { ...TELLS, ...BARE, fields: { port: TEXT, topic: TEXT } },
  listen: { ...TELLS_LOCALLY, ...BARE, fields: { port: TEXT, on: FLAG, failed: optional(FLAG) } },
  post: {
    ...TELLS,
    fields: { port: TEXT, message: MESSAGE, preview: TEXT },
    payload: ({ message }) => message.data.length,
    detail: postDetail,
    wording: ({ preview }) => preview,
  },
  receive: { ...ASKS, ...BARE, fields: { port: TEXT } },
  close: { ...TELLS, ...BARE, fields: { port: TEXT } },

  start: { ...TELLS, ...BARE, fields: {} },
  spawn: {
    ...TELLS,
    ...BARE,
    fields: { thread: TEXT, launch: TEXT, ports: NAMES, title: optional(TEXT), setup: optional(list(USE)) },
    payload: ({ launch }) => launch.length,
    detail: ({ thread }) => thread,
  },
  terminate: {
    ...TELLS_LOCALLY,
    ...BARE,
    fields: { thread: TEXT, online: optional(FLAG), signal: optional(TEXT) },
    detail: ({ thread }) => thread,
  },
  exit: {
    ...ASKS,
    ...BARE,
    fields: { code: NUMBER, failure: optional(FAILURE), unsettled: optional(FLAG), calls: optional(list(MAIN_CALL)) },
    detail: ({ code }) => code,
  },
  stuck: { ...ASKS, ...BARE, fields: {} },
  refuse: {
    ...ASKS_LOCALLY,
    ...BARE,
    fields: { code: oneOf('unsupported', 'syntax', 'not-found', 'limit'), message: TEXT, location: optional(LOCATION) },
  },

  next: { ...ASKS, ...BARE, fields: { immediates: FLAG, ending: optional(FLAG), only: optional(NAMES) } },
  setTimer: {
    ...TELLS_LOCALLY,
    ...BARE,
    fields: { id: COUNT, delay: NUMBER, repeats: optional(FLAG), fake: optional(FLAG) },
    detail: ({ delay }) => delay,
  },
  clearTimer: { ...TELLS_LOCALLY, ...BARE, fields: { id: COUNT } },
  clock: {
    ...ASKS_LOCALLY,
    ...BARE,
    fields: { poll: FLAG, fine: optional(FLAG), again: optional(COUNT), origin: optional(FLAG) },
  },
  glance: { ...ASKS_LOCALLY, ...BARE, fields: { grain: COUNT } },
  work: { ...TELLS_LOCALLY, ...BARE, fields: { label: TEXT, ms: COUNT }, detail: ({ ms }) => ms },
  seed: { ...ASKS_LOCALLY, ...BARE, fields: {} },
  choose: { ...ASKS, ...BARE, fields: { count: COUNT, labels: optional(NAMES) } },
  call: { ...ASKS, ...USES_RESOURCE, fields: { resource: TEXT, call: CALL } },
  submit: {
    ...TELLS_LOCALLY,
    ...USES_RESOURCE,
    fields: { id: COUNT, resource: nullable(TEXT), call: nullable(CALL), label: TEXT, ms: optional(COUNT) },
  },
  output: {
    ...TELLS_LOCALLY,
    fields: { stream: oneOf('stdout', 'stderr'), text: TEXT, origin: TEXT },
    payload: ({ text }) => text.length,
    detail: ({ stream, text }) => (stream === 'stdout' ? text : ''),
    wording: ({ text }) => text,
  },
  hint: { ...TELLS_LOCALLY, ...BARE, fields: { hint: object({ type: TEXT }) as Shape<Hint> } },
};

export const EVENT_TYPES: Cases<LoopEvent, 'type'> = {
  timer: { id: COUNT },
  check: {},
  message: { port: TEXT, message: MESSAGE },
  closed: { port: TEXT },
  done: { id: COUNT, result: nullable(TEXT) },
  resource: { resource: TEXT, lane: TEXT, value: JSON_VALUE },
  woken: { id: COUNT, result: oneOf('ok', 'timed-out') },
  exit: { thread: TEXT, code: NUMBER, abrupt: optional(FLAG) },
};

export const kindOf = ({ kind }: Call): Kind => REQUEST_KINDS[kind] as Kind;

/** Whether a thread must stop until this call is answered. Otherwise its answer is null, and its host runs on. */
export function needsAnswer(call: Call): boolean {
  const { answered } = REQUEST_KINDS[call.kind];
  return answered === 'always' || (answered === 'unless-quiet' && !(call as { quiet: boolean }).quiet);
}

/** What a request is called in hashes, bug libraries and messages: a blocking call goes by its resource. */
export const kindName = (call: Call): string => (call.kind === 'call' ? call.resource : call.kind);

/** Whether a thread that makes this request is between two tasks. */
export const isIdle = (call: Call): boolean => call.kind === 'next' && call.only === undefined;
