// Seeded scripted programs with child processes, which share one pipe to their parent and signal each other.
import { Rng } from '../engine/explore/rng.ts';
import type { Script } from '../engine/machine/scripted.ts';
import { MAIN, pidOf } from '../engine/protocol/names.ts';

export const PROCESS_OPS = [
  'signal',
  'probe',
  'handle',
  'print',
  'write',
  'flood',
  'read',
  'shut',
  'task',
  'task',
  'await',
  'mkdir',
  'poll',
  'parent',
];

const [NEAR, FAR] = [`${MAIN}:1`, `${MAIN}:1'`];

/** A child inherits its parent's end, but for the first, for which the pipe is made. */
const endOf = (thread: string) => (thread.startsWith(`${MAIN}.p0`) ? FAR : NEAR);

export function randomProcesses(seed: number, size: number) {
  const rng = new Rng(seed, 78);
  const children = [`${MAIN}.p0`, ...[[], [`${MAIN}.p1`], [`${MAIN}.p0.p0`]][rng.below(3)]];
  const names = [MAIN, ...children];
  const bodies = new Map(names.map((name) => [name, [] as [op: string, other: string][]]));
  for (let count = 0; count < size - 1; count++)
    bodies.get(rng.oneOf(names))?.push([rng.oneOf(PROCESS_OPS), rng.oneOf(names)]);
  const waits = rng.chance(0.7);

  function setupOf(thread: string) {
    const isFirst = thread === children[0];
    const pipe = isFirst
      ? { op: 'pair', socket: NEAR, via: '', thread, flows: [true, false] }
      : { op: 'share', socket: endOf(thread), via: '', thread };
    return [
      { resource: 'process', call: { op: 'register', thread, group: pidOf(children[0]) } },
      { resource: 'net', call: pipe },
    ];
  }

  function* run(name: string) {
    for (const thread of children.filter((child) => child.slice(0, child.lastIndexOf('.')) === name))
      yield { kind: 'spawn', thread, launch: '', ports: [], setup: setupOf(thread) };
    const on = { socket: endOf(name), via: '' };
    let isOpen = true;
    let site = 0;
    for (const [op, other] of bodies.get(name) ?? []) {
      const call = (resource: string, details: object) => ({ kind: 'call', resource, call: details, site: ++site });
      const pid = other === MAIN && op === 'signal' && name === MAIN ? -pidOf(children[0]) : pidOf(other);
      if (op === 'signal' || op === 'probe')
        yield call('process', { op: 'kill', pid, signal: op === 'probe' ? '' : 'SIGTERM', target: '' });
      else if (op === 'handle') yield call('process', { op: 'handle', signals: ['SIGTERM', 'SIGCHLD'] });
      else if (op === 'parent') yield call('process', { op, pid: pidOf(children[0]) });
      else if (op === 'print') yield call('process', { op: 'print' });
      else if (op === 'task') yield { kind: 'next', immediates: false, site: ++site };
      else if (op === 'await')
        yield { kind: 'next', immediates: false, only: [`resource net ${on.socket}`], site: ++site };
      else if (op === 'mkdir')
        yield {
          kind: 'submit',
          id: ++site,
          resource: 'file',
          call: { op: 'mkdir', path: '/tmp/a', mode: 0o777 },
          label: '',
        };
      else if (!isOpen) continue;
      else if (op === 'read') yield call('net', { op: 'flow', ...on, on: true });
      else if (op === 'poll') yield call('net', { op, ...on });
      else if (op === 'shut') yield call('net', { op: 'close', ...on, reset: false });
      else
        yield call('net', {
          op: 'send',
          ...on,
          bytes: op === 'write' ? name.slice(-1) : '',
          length: op === 'write' ? 1 : 230_000,
        });
      isOpen &&= op !== 'shut';
    }
    if (name === MAIN && waits) yield { kind: 'next', immediates: false, only: [`resource process ${children[0]}`] };
  }

  return {
    scripts: Object.fromEntries(names.map((name) => [name, (() => run(name)) as Script])),
    listing: [`seed ${seed}, waits ${waits}`, ...names.map((name) => `${name}: ${bodies.get(name)?.join(' ')}`)].join(
      '\n',
    ),
  };
}
