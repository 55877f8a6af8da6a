// A whole resource in one file: a notice board of named numbers, which a thread can watch.
import { NUMBER, TEXT, tagged } from '../engine/protocol/shape.ts';

const name = 'board';

export const definition = {
  name,
  shape: tagged('op', { get: { key: TEXT }, set: { key: TEXT, value: NUMBER }, watch: {} }),
  hashesPayloads: true,
  traits: ({ op, key = '', value = '' }) => ({
    label: op,
    subject: key,
    payload: String(value),
    observesOnly: op === 'get',
    cost: 1,
  }),
  carriesData: (touched) => touched.startsWith('board:note:'),
};

export const model = {
  name,
  initial: () => ({ notes: {}, watchers: [] }),
  apply(state, { op, key, value }, step) {
    if (op === 'watch') {
      step.write('board:watchers');
      return { state: { ...state, watchers: [...state.watchers, step.thread] }, result: null };
    }
    if (op === 'get') {
      step.read(`board:note:${key}`);
      return { state, result: state.notes[key] ?? 0 };
    }
    step.write(`board:note:${key}`);
    step.read('board:watchers');
    for (const watcher of state.watchers) step.deliver(watcher, 'changes', { key, value });
    return { state: { ...state, notes: { ...state.notes, [key]: value } }, result: state.watchers.length };
  },
  release(state, step) {
    const watches = state.watchers.includes(step.thread);
    if (watches) step.write('board:watchers');
    else step.read('board:watchers');
    return watches ? { ...state, watchers: state.watchers.filter((other) => other !== step.thread) } : state;
  },
};

const phrase = ({ op, key, value }, ending) =>
  ({ get: `get${ending} ${key}`, set: `set${ending} ${key} to ${value}`, watch: `observe${ending} the board` })[op];

export const words = {
  name,
  noun: 'notice',
  action: (call) => phrase(call, ''),
  intent: (call) => phrase(call, 's'),
  told: (call, result) => phrase(call, 's') + (call.op === 'get' ? `, which is ${result}` : ''),
  subjects: ({ key = 'the board' }) => [key],
  value: ({ value }, result) => String(value ?? result),
  received: ({ key, value }) => `hears that ${key} is ${value}`,
};

/** It is handed the guest's core, which the other bundles must not import. */
export function guest({ callResource, submit, KeepAlive }) {
  let hear: ((value: unknown) => void) | undefined;
  const later = (call) => new Promise((resolve) => submit({ resource: name, call }, call.op, resolve));
  const board = {
    get: (key) => later({ op: 'get', key }),
    set: (key, value) => later({ op: 'set', key, value }),
    getSync: (key) => callResource(name, { op: 'get', key }),
    /** Keeps the thread alive until `listener` returns true. */
    watch(listener) {
      const alive = new KeepAlive();
      alive.set(true);
      hear = (value) => alive.set(!listener(value));
      callResource(name, { op: 'watch' });
    },
  };
  return { name, modules: {}, globals: { board: () => board }, receive: (_lane, value) => hear?.(value) };
}
