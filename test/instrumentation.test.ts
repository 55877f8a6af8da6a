import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Engine } from '../engine/hosts/engine.ts';
import { Inspector } from '../engine/hosts/inspector.ts';
import { tapeOf } from '../engine/protocol/tape.ts';
import { engineFor, everyOutcome, folderWith, node, ROOT, runCalmly } from './heddle.ts';

const SHARE = `const channel = new MessageChannel(); channel.port1.postMessage(buffer); channel.port1.close();`;

function programWith(source: string, name = 'main.cjs'): string {
  return join(folderWith({ [name]: source }), name);
}

describe('instrumented code means what the original meant', () => {
  const file = join(ROOT, 'test/fixtures/language/semantics.cjs');

  test.each(['private', 'sharing'])('with %s memory', (mode) => {
    const expected = node([file, mode]).stdout.split('\n');
    expect(expected.length).toBeGreaterThan(70);
    expect(runCalmly(engineFor(file, [mode])).stdout.split('\n')).toEqual(expected);
  });

  test('again in a host that has run it, and in detail', () => {
    const engine = engineFor(file, [], { alwaysMiss: true });
    const [first, second] = [runCalmly(engine), runCalmly(engine)];
    expect(second.stdout).toBe(first.stdout);
    const inspector = new Inspector(engine);
    const tape = tapeOf(first.trace(), 'main');
    const { watches } = inspector.inspect(tape, { request: tape.answers.length }, [
      `results.join('\\n') === ${JSON.stringify(first.stdout.trimEnd())}`,
    ]);
    inspector.close();
    expect(watches).toMatchObject([{ value: { text: 'true' } }]);
  });
});

describe('every route to an element is a step', () => {
  test.each([
    ['v[0]', 'load'],
    ['v["0"]', 'load'],
    ['v[{ toString: () => "1" }]', 'load'],
    ['v[9], v["length"], v[-1]', ''],
    ['v[0] = 1', 'store'],
    ['v[0]++', 'load store'],
    ['v[0] ||= 1', 'load store'],
    ['v[0] &&= 1', 'load'],
    ['v?.[0]', 'load'],
    ['({ v })?.v[0]', 'load'],
    ['(() => v)?.()[0]', 'load'],
    ['v[0].toFixed(1)', 'load'],
    ['v[v[0]] = v[1]', 'load load store'],
    ['[v[0], v[1]] = [1, 2]', 'store store'],
    ['({ a: v[0] = 3 } = {})', 'store'],
    ['for (v[0] of [1, 2]);', 'store store'],
    ['for (v[0] in { 1: 0 });', 'store'],
    ['const { 1: a } = v', 'load'],
    ['for (const w of [[1], v, new Int8Array(1), v, v]) w[0]', 'load load load'],
    ['const { length, ...rest } = v', 'load load'],
    ['const { x: { 0: a } } = { x: v }', 'load'],
    ['const [{ 0: a }] = [v]', 'load'],
    ['let a; ({ x: { 0: a } } = { x: v })', 'load'],
    ['(({ 0: a }) => a)(v)', 'load'],
    ['for (const { 1: a } of [v]);', 'load'],
    ['try { throw v } catch ({ 0: a }) {}', 'load'],
    ['({ ...v })', 'load load'],
    ['const [a] = v', 'load'],
    ['((a = v[0]) => a)()', 'load'],
    ['new (class { a = v[0]; static { v[1] = 1 } })()', 'store load'],
    ['with ({ w: v }) w[0]', 'load'],
    ['eval("v[0]")', 'load'],
    ['(0, eval)("w => w[0]")(v)', 'load'],
    ['Function("w", "w[0] = 1")(v)', 'store'],
    ['(() => {}).constructor("w", "return w[0]")(v)', 'load'],
    ['(async () => {}).constructor("w", "return w[0]")(v)', 'load'],
    ['require("vm").runInThisContext("w => w[0]")(v)', 'load'],
    ['require("vm").compileFunction("return w[0]", ["w"])(v)', 'load'],
    ['new Proxy(v, {})[0]', 'load'],
  ])('%s', (code, expected) => {
    const source = `const buffer = new SharedArrayBuffer(2), v = new Int8Array(buffer); ${SHARE}\n${code};`;
    const engine = engineFor(programWith(source));
    const machine = runCalmly(engine);
    const steps = machine.trace().filter(({ access }) => access);
    expect(machine.ending).toEqual({ status: 'ok' });
    expect(steps.map(({ request }) => request?.kind).join(' ')).toBe(expected);
    for (const { request } of steps) expect(engine.site(request?.site ?? 0)?.line).toBe(2);
  });

  test.each([
    ['require("vm").runInNewContext("Uint8Array.prototype.fill.call(v, 1)", { v })', /another vm context/],
    ['(({ 0: a }, b = a) => b)(v)', /nested pattern/],
    ['(function* ({ ...all }) {})(v)', /nested pattern/],
    ['(async (a) => ([{ 0: a = await 1 }] = [v]))()', /nested pattern/],
  ])('or is refused: %s', (code, message) => {
    const source = `const buffer = new SharedArrayBuffer(2), v = new Int8Array(buffer); ${SHARE}\n${code};`;
    expect(() => runCalmly(engineFor(programWith(source)))).toThrow(message);
  });
});

test('only an Atomics call whose result is discarded is quiet, and each has its own site', () => {
  const engine = engineFor(
    programWith(`const buffer = new SharedArrayBuffer(8), cells = new Int32Array(buffer); ${SHARE}
      const other = { get amount() { Atomics.sub(cells, 1, 1); return 1; } };
      Atomics.add(cells, 0, 1);
      const kept = Atomics.or(cells, 0, other.amount);
      kept || void Atomics.xor(cells, 0, 1), (() => Atomics.and(...[cells, 0, 1]))();`),
  );
  const updates = runCalmly(engine)
    .trace()
    .flatMap(({ request }) => (request?.kind === 'update' ? [{ ...engine.site(request.site), ...request }] : []));
  expect(updates.map(({ text, line, quiet }) => `${text}:${line} ${quiet}`)).toEqual([
    'Atomics.add:3 true',
    'Atomics.sub:2 true',
    'Atomics.or:4 false',
    'Atomics.and:5 false',
  ]);
  expect(updates[0].subject).toBe('cells');
});

test('an endless loop is stopped, whatever it catches', () => {
  const loops = ['for (;;) try { while (true); } catch {} finally { continue; }', 'eval("do; while (1)")'];
  for (const loop of loops) {
    const { program, inputs } = engineFor(programWith(loop));
    const engine = new Engine({ ...program, maxTicks: 1000 }, inputs);
    onTestFinished(() => engine.close());
    expect(everyOutcome(engine)).toEqual(['[livelock]']);
  }
});

test('assertions are hints, but only the first few at each place', () => {
  const source = `const assert = require('node:assert'); for (let i = 0; i < 1000; i++) assert.equal(i, i); assert(0);`;
  const hints = runCalmly(engineFor(programWith(source)))
    .trace()
    .flatMap(({ request }) => (request?.kind === 'hint' ? [request.hint] : []));
  expect(hints).toEqual([...Array(4).fill({ type: 'assertion', passed: true }), { type: 'assertion', passed: false }]);
});

/** Writes programs of random expressions over shared views. */
class Writer {
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  pick<Item>(...items: Item[]): Item {
    this.#state = (Math.imul(this.#state, 1103515245) + 12345) >>> 0;
    return items[(this.#state >>> 12) % items.length];
  }

  view(depth: number): string {
    const name = this.pick('i8', 'u16', 'i32', 'f64', 'clamped', 'plain');
    const shapes = [name, name, name, `box.${name}`, `box?.${name}`, `id(${name})`, `box.get().${name}`, 'nothing?.i8'];
    return depth > 0 ? this.pick(...shapes) : name;
  }

  element(depth: number, assignable = true): string {
    const view = this.view(depth);
    const key = this.pick(
      () => this.pick('0', '1', '"1"', '3', '99', '-1', 'n', 'n++ & 3'),
      () => `(${this.expression(depth - 1)}) & 3`,
    );
    return `${assignable && view.includes('?.') ? `(${view})` : view}[${key()}]`;
  }

  expression(depth: number): string {
    if (depth <= 0) return this.pick('1', '-3', '300', '0', '2.5', 'n', '"7"', 'null', 'i8[1]');
    const [value, place] = [() => this.expression(depth - 1), () => this.element(depth - 1)];
    return this.pick(
      () => this.element(depth - 1, false),
      () => `(${place()} ${this.pick('=', '+=', '-=', '*=', '^=', '>>>=', '||=', '&&=', '??=')} ${value()})`,
      () => `(${this.pick(`${place()}++`, `--${place()}`)})`,
      () => `(${value()} ${this.pick('+', '*', '&&', '||', '??', ',', '<')} ${value()})`,
      () => `(${value()} ? ${value()} : ${value()})`,
      () => `note(${value()})`,
      () => `([${place()}, ${place()} = ${value()}] = [${value()}])[0]`,
      () => `({ a: ${place()}, 0: n } = { a: ${value()}, ...i8 }).a`,
      () => `(({ 1: a }, [b] = u16) => a + b)(${this.view(0)})`,
      () => `((a = ${value().replaceAll('yield', 'void')}) => a)()`,
      () => `Atomics.${this.pick('add', 'xor', 'exchange')}(i32, 1, ${value()})`,
      () => `Math.max(...${this.view(0)}, ${value()})`,
      () => `${this.element(depth - 1, false)}?.toFixed(1)`,
      () => `(yield ${value()})`,
    )();
  }

  program(statements: number): string {
    const lines = Array.from({ length: statements }, () => `check(function* () { return ${this.expression(4)}; });`);
    return `const buffer = new SharedArrayBuffer(64); ${SHARE}
      const i8 = new Int8Array(buffer, 0, 4), u16 = new Uint16Array(buffer, 0, 4), i32 = new Int32Array(buffer, 0, 4);
      const clamped = new Uint8ClampedArray(buffer, 2, 4), f64 = new Float64Array(buffer, 32, 4), plain = [1, 2, 3, 4];
      const box = { i8, u16, i32, f64, clamped, plain, get() { return this; } }, nothing = null, id = (value) => value;
      let n = 0, notes;
      const note = (value) => (notes.push(value), value);
      function check(make) {
        notes = [];
        try {
          const run = make();
          for (let step = run.next(); note(step.value), !step.done; ) step = run.next(i8[0]++);
        } catch (error) {
          note(error.message);
        }
        console.log(notes.map(String).join(), n, [...i32, ...f64, ...plain].join());
      }
      ${lines.join('\n')}`;
  }
}

test.each([1, 2, 3, 4])('random expressions over shared views give what Node gives (seed %i)', (seed) => {
  const file = programWith(new Writer(seed).program(250), seed % 2 ? 'main.cjs' : 'main.mjs');
  const expected = node([file]);
  expect(expected.stderr).toBe('');
  const machine = runCalmly(engineFor(file));
  expect(machine.stdout.split('\n')).toEqual(expected.stdout.split('\n'));
  expect(machine.trace().filter(({ access }) => access?.writes).length).toBeGreaterThan(200);
});
