import type { Disk } from '../protocol/disk.ts';
import { MODEL_VERSION } from '../protocol/model-version.ts';
import { MAIN, type ThreadName } from '../protocol/names.ts';
import type { Answer, Call, Cell, LoopEvent, Request } from '../protocol/request.ts';
import { type Cycle, sameRequest, ThreadNode, type Threads } from '../protocol/threads.ts';
import type { World } from './machine.ts';

// Threads written as generators, for testing the pure layers with no V8 host behind them.

/** Yields calls and gets their answers. Give the calls of a spin loop a `site`; the default is 0. */
export type Script = () => Generator<Call & { site?: number }, void, Answer>;

type Run = ReturnType<Script>;

interface ScriptedNode extends ThreadNode {
  readonly script: Script;
  readonly parent: ScriptedNode | undefined;
  readonly answer: Answer;
  readonly edges: Map<Answer, ScriptedNode>;
  /** The generator, while it is parked here. */
  run: Run | undefined;
}

/** Scripts are short, so this many turns of a loop stand for any number. */
const ENOUGH_TURNS = 20_000;

export class ScriptedThreads implements Threads {
  readonly #roots = new Map<ThreadName, ScriptedNode>();
  readonly #turns = new WeakMap<ThreadNode, number>();

  /** A script that returns exits with code 0. */
  constructor(readonly scripts: Readonly<Record<ThreadName, Script>>) {}

  root(name: ThreadName): ThreadNode {
    const root = this.#roots.get(name) ?? nodeOf(this.scripts[name], undefined, null, { kind: 'start' }, undefined);
    this.#roots.set(name, root);
    return root;
  }

  next(from: ThreadNode, answer: Answer): ThreadNode {
    const node = from as ScriptedNode;
    let child = node.edges.get(answer);
    if (child === undefined) {
      const run = node.run ?? rerun(node);
      node.run = undefined;
      child = nodeOf(node.script, node, answer, run.next(answer).value ?? { kind: 'exit', code: 0 }, run);
      node.edges.set(answer, child);
    }
    return child;
  }

  repeats(from: ThreadNode, cycle: Cycle, turns: number): boolean {
    const made = this.#turns.get(from) ?? countTurns(rerun(from as ScriptedNode), cycle);
    this.#turns.set(from, made);
    return made >= Math.min(turns, ENOUGH_TURNS);
  }
}

function countTurns(run: Run, cycle: Cycle): number {
  for (let turn = 0; turn < ENOUGH_TURNS; turn++) {
    for (let at = 0; at < cycle.length; at++) {
      const call = run.next(cycle[at].answer).value;
      if (!call || !sameRequest(stamp(call, 0), cycle[(at + 1) % cycle.length].request)) return turn;
    }
  }
  return ENOUGH_TURNS;
}

function stamp(call: Call & { site?: number }, ticks: number): Request {
  return Object.assign({ site: 0, ticks }, call) as Request;
}

function nodeOf(script: Script, parent: ScriptedNode | undefined, answer: Answer, call: Call, run?: Run): ScriptedNode {
  return { ...new ThreadNode(stamp(call, 0)), script, parent, answer, edges: new Map(), run };
}

/** A generator that is parked at `node`. */
function rerun(node: ScriptedNode): Run {
  const answers: Answer[] = [];
  for (let at = node; at.parent !== undefined; at = at.parent) answers.push(at.answer);
  const run = node.script();
  for (const answer of answers.reverse()) run.next(answer);
  return run;
}

export const EMPTY_DISK: Disk = {
  entry: (path) => (path === '/' ? { type: 'directory', size: 0, mode: 0o777, mtimeMs: 0 } : null),
  read: () => null,
  list: (path) => (path === '/' ? [] : null),
};

export function scriptedWorld(scripts: Readonly<Record<ThreadName, Script>>): World {
  return {
    threads: new ScriptedThreads(scripts),
    disk: EMPTY_DISK,
    epoch: 0,
    tmpdir: '/tmp',
    modelVersion: MODEL_VERSION,
  };
}

export const BUFFER = `${MAIN}#0`;

/** Element `index` of the 32-bit integers in BUFFER. */
export const cell = (index: number): Cell => ({ buffer: BUFFER, offset: 4 * index, type: 'i32' });

/** A program whose main thread shares BUFFER, starts `workers`, waits for all to exit, and then runs `after`. */
export function forkJoin(workers: readonly Script[], after?: Script, size = 1024): Record<ThreadName, Script> {
  const names = workers.map((_, index) => `${MAIN}.${index}`);
  function* main(): Run {
    yield { kind: 'share', buffer: BUFFER, size, runs: [] };
    for (const thread of names) yield { kind: 'spawn', thread, launch: '', ports: [] };
    for (let running = names.length; running > 0; ) {
      const event = JSON.parse((yield { kind: 'next', immediates: false }) as string) as LoopEvent;
      if (event.type === 'exit') running--;
    }
    if (after) yield* after();
  }
  return { [MAIN]: main, ...Object.fromEntries(names.map((name, index) => [name, workers[index]])) };
}
