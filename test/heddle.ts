// What whole-program tests share: scratch folders, and ways to run Heddle and plain Node.

import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { Engine } from '../engine/hosts/engine.ts';
import { RealInputs } from '../engine/hosts/inputs.ts';
import { describeProgram } from '../engine/hosts/program.ts';
import type { TreeOptions } from '../engine/hosts/threads.ts';
import { Machine } from '../engine/machine/machine.ts';
import { DEFAULT_RULES, type Rules } from '../engine/protocol/program.ts';
import type { Skew } from '../engine/protocol/skew.ts';
import { CalmScheduler } from '../engine/schedule/calm.ts';
import { runToEnd } from '../engine/schedule/scheduler.ts';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
export const CLI = join(ROOT, 'dist', 'cli.js');

/** A folder with these files in it, removed when the test ends. */
export function folderWith(files: Record<string, string | Uint8Array> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'heddle-test-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Runs Node. `json` is its stdout parsed, where that is JSON. */
export function node(args: string[], options: { cwd?: string; input?: string; env?: NodeJS.ProcessEnv } = {}) {
  const settings = { encoding: 'utf8', timeout: 110_000, killSignal: 'SIGKILL', maxBuffer: 1 << 28 } as const;
  const env = { ...process.env, ...options.env };
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { ...settings, ...options, env });
  try {
    return { status, stdout, stderr, json: JSON.parse(stdout) };
  } catch {
    return { status, stdout, stderr, json: undefined };
  }
}

export function heddle(args: string[], options: Parameters<typeof node>[1] = {}) {
  return node([CLI, ...args], options);
}

/** An engine for a program, closed when the test ends. */
export function engineFor(file: string, args: string[] = [], options: TreeOptions = {}): Engine {
  const engine = new Engine(describeProgram({ file, args, cwd: dirname(file) }), new RealInputs(), options);
  onTestFinished(() => engine.close());
  return engine;
}

export function runCalmly(engine: Engine, rules: Partial<Rules> = {}): Machine {
  const machine = new Machine(engine.world, { ...DEFAULT_RULES, ...rules });
  runToEnd(machine, new CalmScheduler());
  return machine;
}

/**
 * Every way that a small program can end, by trying every move: its output, and its status if that is not `ok`. Time
 * is exact, or has up to `mostSkews` of the skews that runs offer. It stops early once it has seen all that is `wanted`.
 */
export function everyOutcome(
  engine: Pick<Engine, 'world'>,
  rules: Partial<Rules> = {},
  mostSkews = 0,
  wanted?: readonly string[],
): string[] {
  const machine = new Machine(engine.world, { ...DEFAULT_RULES, ...rules });
  machine.noteOffers();
  const start = machine.snapshot();
  const outcomes = new Set<string>();
  const plans = new Map<string, { skews: Skew[]; depth: number }>([['', { skews: [], depth: 0 }]]);
  const visit = (skews: Skew[], depth: number): void => {
    const { ending, stdout } = machine;
    if (ending) outcomes.add(`${stdout.trim()}${ending.status === 'ok' ? '' : ` [${ending.status}]`}`.trim());
    for (const offer of ending && depth < mostSkews ? machine.offers() : []) {
      const more = [...skews, ...offer.skews];
      const key = String(more.map((skew) => JSON.stringify(skew)).sort());
      if (!plans.has(key)) plans.set(key, { skews: more, depth: depth + 1 });
    }
    const snapshot = machine.snapshot();
    for (const actor of machine.enabled()) {
      machine.restore(snapshot);
      machine.step(actor);
      visit(skews, depth);
    }
  };
  for (const { skews, depth } of plans.values()) {
    machine.restore(start);
    machine.skew(skews);
    visit(skews, depth);
    if (wanted?.every((outcome) => outcomes.has(outcome))) break;
  }
  return [...outcomes].sort();
}
