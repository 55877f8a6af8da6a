import fs from 'node:fs';
import { perRun } from '../../../guest/core/per-run.ts';
import { once } from '../../../guest/node/overlay.ts';
import { fsFunctions, promiseFunctions } from './functions.ts';
import { type Module, streamExports } from './streams.ts';

// The functions and classes are made once for a host. Each run gets its own copy of the module objects, which
// packages patch. A bare spread is a hundred times faster than one that adds properties, so the template has them all.

const ACCESS_MODES = ['F_OK', 'R_OK', 'W_OK', 'X_OK'] as const;

/** Newer versions of Node hide these, and then drop them. */
const hiddenModes = ACCESS_MODES.filter((name) => Object.getOwnPropertyDescriptor(fs, name)?.enumerable === false);

const template = once((): Module => {
  const listedModes = ACCESS_MODES.filter((name) => name in fs && !hiddenModes.includes(name));
  return Object.fromEntries([
    ...Object.entries({ ...fsFunctions(), ...streamExports(fsModule), promises: {} }),
    ...listedModes.map((name) => [name, fs.constants[name]]),
  ]);
});

const promisesTemplate = once(promiseFunctions);

/** The run's `node:fs/promises`. */
export const fsPromisesModule = perRun((): Module => ({ ...promisesTemplate() }));

/** The run's `node:fs`. */
export const fsModule = perRun((): Module => {
  const module = { ...template() };
  module.promises = fsPromisesModule();
  for (const name of hiddenModes) Object.defineProperty(module, name, { value: fs.constants[name] });
  return module;
});
