// Seeded scripted programs that use all that can make one move enable or disable another.

import { Rng } from '../engine/explore/rng.ts';
import { BUFFER, cell, type Script } from '../engine/machine/scripted.ts';
import { MAIN, parentOf, workerPorts } from '../engine/protocol/names.ts';
import type { Call } from '../engine/protocol/request.ts';
import { ScriptedFiles } from './scripted-files.ts';
import { PROCESS_OPS, randomProcesses } from './scripted-processes.ts';
import { ScriptedSockets } from './scripted-sockets.ts';

export const FEATURES = {
  memory: ['load', 'store', 'store', 'add', 'swap', 'bytes', 'half'],
  waits: ['wait', 'timedWait', 'notify', 'notify', 'store', 'load'],
  asyncWaits: ['waitAsync', 'notify', 'store', 'task'],
  lastWakes: ['waitAsync', 'waitAsync', 'notify', 'notify', 'lastWake', 'lastWake'],
  batches: ['burst', 'burst', 'tasks', 'tasks', 'submit', 'store', 'load', 'immediate'],
  spins: ['spin', 'spinTwo', 'lock', 'store', 'store', 'add'],
  messages: ['post', 'post', 'task', 'task', 'immediate', 'receive'],
  timers: ['timer', 'timer', 'clear', 'task', 'immediate', 'now', 'post'],
  clocks: ['now', 'now', 'now', 'load', 'store', 'timer', 'task'],
  work: ['work', 'slowSubmit', 'task', 'timer', 'now', 'store', 'load'],
  files: ['mkdir', 'rmdir', 'submit', 'submit', 'task', 'immediate'],
  lives: ['terminate', 'quit', 'choose', 'store', 'load', 'wait', 'notify'],
  ports: ['give', 'send', 'send', 'shut', 'task', 'task', 'take', 'immediate'],
  channels: ['subscribe', 'broadcast', 'broadcast', 'leave', 'task', 'poll'],
  sockets: [
    'dial',
    'write',
    'write',
    'flood',
    'finish',
    'hangUp',
    'pause',
    'unlisten',
    'task',
    'task',
    'task',
    'immediate',
  ],
  watches: ['watch', 'watch', 'unwatch', 'change', 'change', 'change', 'open', 'submit', 'task', 'task', 'quit'],
  processes: PROCESS_OPS,
};

export type Feature = keyof typeof FEATURES;

interface Instruction {
  op: string;
  at: number;
  value: number;
  /** Skipped when the last answer was truthy, so that what a thread does depends on what it saw. */
  conditional: boolean;
}

type Body = ReturnType<Script>;

function* perform(
  name: string,
  workers: string[],
  owned: string[],
  sockets: ScriptedSockets,
  files: ScriptedFiles,
  { op, at, value }: Instruction,
  site: number,
): Generator<Call & { site?: number }, unknown, unknown> {
  const place = { ...cell(at), site };
  const other = workers[at % workers.length];
  const port = name === MAIN ? workerPorts(other).outer : workerPorts(name).inner;
  const message = { data: `${name} ${site}`, ports: [] };
  const folder =
    value === 0
      ? ({ op: 'rmdir', path: '/tmp/a' } as const)
      : ({ op: 'mkdir', path: `/tmp/${'ab'[at]}`, mode: 0o777 } as const);
  switch (op) {
    case 'load':
      return yield { kind: 'load', atomic: true, ...place };
    case 'store':
      return yield { kind: 'store', atomic: true, value, ...place };
    case 'add':
      return yield { kind: 'update', operator: 'add', value: 1, quiet: false, ...place };
    case 'swap':
      return yield { kind: 'compareExchange', expected: value, value: 1 - value, ...place };
    case 'bytes':
      return (yield { kind: 'loadBytes', buffer: BUFFER, offset: 2 * at, length: 4, site }) !== '\0\0\0\0';
    case 'half':
      return yield { kind: 'store', atomic: false, value: 1, ...place, type: 'i16', offset: 4 * at + 2 * value };
    case 'wait':
    case 'timedWait':
      return (yield { kind: 'wait', expected: 0, timeout: op === 'wait' ? null : [10, 500][value], ...place }) === 'ok';
    case 'waitAsync':
      return (yield { kind: 'waitAsync', id: site, expected: 0, timeout: [10, null][value], ...place }) === 'pending';
    case 'notify':
      return yield { kind: 'notify', count: [1, null][value], quiet: false, ...place };
    case 'spin':
      while ((yield { kind: 'load', atomic: true, ...place }) === value);
      return 0;
    case 'spinTwo':
      while (
        (yield { kind: 'load', atomic: true, ...cell(0), site }) === value &&
        (yield { kind: 'load', atomic: true, ...cell(1), site }) === 0
      );
      return 0;
    case 'lock':
      while ((yield { kind: 'compareExchange', expected: 0, value: 1, ...place }) !== 0);
      return yield { kind: 'store', atomic: true, value: 0, ...place };
    case 'post':
      return yield { kind: 'post', port, message, preview: '', site };
    case 'burst':
      yield { kind: 'post', port, message, preview: '', site };
      yield { kind: 'post', port, message, preview: '', site };
      return yield { kind: 'store', atomic: true, value, ...place };
    case 'tasks':
      yield { kind: 'next', immediates: false, site };
      if (value === 1) yield { kind: 'load', atomic: true, ...place };
      return /message/.test((yield { kind: 'next', immediates: at === 1, site }) as string);
    case 'lastWake':
      return /woken/.test((yield { kind: 'next', immediates: false, ending: true, site }) as string);
    case 'receive':
      return yield { kind: 'receive', port, site };
    case 'poll':
      while ((yield { kind: 'receive', port, site }) === null);
      return yield { kind: 'post', port, message, preview: '', site };
    case 'task':
    case 'immediate':
      return /timer|message|"end"/.test((yield { kind: 'next', immediates: op === 'immediate', site }) as string);
    case 'timer':
      return yield { kind: 'setTimer', id: 100 + at, delay: [10, 95, 500][at + value], site };
    case 'clear':
      return yield { kind: 'clearTimer', id: 100 + at, site };
    case 'now':
      return yield { kind: 'clock', poll: false, fine: value === 1, site };
    case 'work':
      return yield { kind: 'work', label: '', ms: [10, 95, 500][at + value], site };
    case 'slowSubmit':
      return yield { kind: 'submit', id: site, resource: null, call: null, label: '', ms: [10, 95][value], site };
    case 'mkdir':
    case 'rmdir':
      return ((yield { kind: 'call', resource: 'file', call: folder, site }) as string).includes('error');
    case 'submit':
      return yield {
        kind: 'submit',
        id: site,
        ...(at + value === 2 ? { resource: null, call: null } : { resource: 'file', call: folder }),
        label: '',
        site,
      };
    case 'watch':
    case 'unwatch':
    case 'open':
    case 'change':
      return yield* files.perform(op, at, value, site);
    case 'terminate':
      return parentOf(other) === name ? yield { kind: 'terminate', thread: other, site } : 0;
    case 'quit':
      return yield { kind: 'exit', code: value, site };
    case 'choose':
      return yield { kind: 'choose', count: 2, site };
    case 'give':
      return yield { kind: 'post', port, message: { ...message, ports: owned.splice(-1) }, preview: '', site };
    case 'send':
      return owned.length > 0 && (yield { kind: 'post', port: owned[at % owned.length], message, preview: '', site });
    case 'take':
      return owned.length > 0 && (yield { kind: 'receive', port: owned[at % owned.length], site });
    case 'shut':
      return owned.length > 0 && (yield { kind: 'close', port: owned.pop() as string, site });
    case 'subscribe':
      yield { kind: 'subscribe', port: `${name}:${site}`, topic: 'news', site };
      return yield { kind: 'listen', port: `${name}:${site}`, on: true, site };
    case 'broadcast':
      yield { kind: 'subscribe', port: `${name}:${site}`, topic: 'news', site };
      return yield { kind: 'post', port: `${name}:${site}`, message, preview: '', site };
    case 'leave':
      return yield { kind: 'close', port: `${name}:${site - 1}`, site };
    default:
      return yield* sockets.perform(op, at, value, site);
  }
}

export interface RandomProgram {
  scripts: Record<string, Script>;
  /** The program as text, for a failing test to show. */
  listing: string;
}

/** A main thread and up to `most` workers, with about `size` instructions between them. */
export function randomProgram(seed: number, features: readonly Feature[], size: number, most = 2): RandomProgram {
  if (features.includes('processes')) return randomProcesses(seed, size);
  const rng = new Rng(seed, 77);
  const ops = features.flatMap((feature) => FEATURES[feature]);
  const workers = Array.from({ length: 1 + rng.below(most) }, (_, index) => `${MAIN}.${index}`);
  const nested = features.includes('lives') && rng.chance(0.3) ? [`${MAIN}.0.0`] : [];
  const names = [MAIN, ...workers, ...nested];
  const bodies = new Map<string, Instruction[]>(names.map((name) => [name, []]));
  for (let count = 0; count < size; count++) {
    const instruction = { op: rng.oneOf(ops), at: rng.below(2), value: rng.below(2), conditional: rng.chance(0.25) };
    bodies.get(rng.oneOf(names))?.push(instruction);
  }
  const joins = rng.chance(0.6);
  const hasChannel = features.includes('ports');
  const listens = rng.chance(0.8);
  const [server, client] = features.includes('sockets') ? [rng.oneOf(names), rng.oneOf(names)] : [];

  function* run(name: string): Body {
    if (name === MAIN) yield { kind: 'share', buffer: BUFFER, size: 16, runs: [] };
    // The ends of one channel. The first worker may have been given one from the start.
    const given = hasChannel && seed % 2 === 0 ? ['b'] : [];
    const owned =
      name === MAIN && hasChannel ? ['a', 'b'].slice(0, 2 - given.length) : name === workers[0] ? [...given] : [];
    if (name === MAIN && hasChannel) yield { kind: 'channel', ports: ['a', 'b'] };
    const sockets = new ScriptedSockets(name, seed % 3 === 0);
    const files = new ScriptedFiles(name);
    if (features.includes('watches')) yield* files.begin(name === MAIN, seed);
    if (name === server) yield* sockets.perform('listen', 0, 0, 0);
    for (const thread of names.filter((other) => parentOf(other) === name)) {
      yield { kind: 'spawn', thread, launch: '', ports: thread === workers[0] ? given : [] };
    }
    const ports = name === MAIN ? workers.map((worker) => workerPorts(worker).outer) : [workerPorts(name).inner];
    if (listens) for (const port of [...ports, ...owned]) yield { kind: 'listen', port, on: true };
    let last: unknown;
    let running = workers.length;
    // Most instructions need a connection, so one is begun.
    const opening = [...(name === client ? ['dial'] : []), ...(name === server ? ['task'] : [])];
    const first = opening.map((op) => ({ op, at: 0, value: 0, conditional: false }));
    for (const [index, instruction] of [...first, ...(bodies.get(name) ?? [])].entries()) {
      if (instruction.conditional && last) continue;
      const calls = perform(name, workers, owned, sockets, files, instruction, index + 1);
      let next = calls.next();
      while (!next.done) {
        const answer = yield next.value;
        if (String(answer).includes('"exit"')) running--;
        sockets.notice(answer);
        const arrived = /"ports":\["(\w)"\]/.exec(String(answer))?.[1];
        if (arrived && owned.push(arrived)) yield { kind: 'listen', port: arrived, on: true };
        next = calls.next(answer);
      }
      last = next.value;
    }
    while (name === MAIN && joins && running > 0) {
      if (String(yield { kind: 'next', immediates: false }).includes('"exit"')) running--;
    }
  }

  const show = ({ op, at, value, conditional }: Instruction) => `${conditional ? '?' : ''}${op}(${at},${value})`;
  const lines = names.map((name) => `${name}: ${bodies.get(name)?.map(show).join(' ')}`);
  return {
    scripts: Object.fromEntries(names.map((name) => [name, () => run(name)])),
    listing: [`seed ${seed}, joins ${joins}, listens ${listens}, server ${server}, client ${client}`, ...lines].join(
      '\n',
    ),
  };
}
