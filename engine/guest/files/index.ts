import fs from 'node:fs';
import { once } from '../node/overlay.ts';
import { perRun } from '../per-run.ts';
import { fsFunctions, promiseFunctions } from './functions.ts';
import { type Module, type StreamName, streamClass, utf8StreamClass } from './streams.ts';

// The functions are made once for a host. Each run gets its own copy of the module objects, which packages patch.

const functions = once(fsFunctions);
const promises = once(promiseFunctions);

/** The run's `node:fs/promises`. */
export const fsPromisesModule = perRun((): Module => ({ ...promises() }));

/** The run's `node:fs`. */
export const fsModule = perRun(createModule);

function createModule(): Module {
  const classes: Module = {};
  const classOf = (name: StreamName): ReturnType<typeof streamClass> => {
    classes[name] ??= streamClass(name, module);
    return classes[name] as ReturnType<typeof streamClass>;
  };
  const module: Module = {
    ...functions(),
    createReadStream: (path: unknown, options: unknown) => Reflect.construct(classOf('ReadStream'), [path, options]),
    createWriteStream: (path: unknown, options: unknown) => Reflect.construct(classOf('WriteStream'), [path, options]),
  };
  const lazy = (name: string, create: () => unknown): void => {
    const get = (): unknown => (classes[name] ??= create());
    const set = (value: unknown): void => {
      classes[name] = value;
    };
    Object.defineProperty(module, name, { get, set, enumerable: true, configurable: true });
  };
  for (const name of ['ReadStream', 'WriteStream'] as const) {
    lazy(name, () => classOf(name));
    lazy(`File${name}`, () => classOf(name));
  }
  if ('Utf8Stream' in fs) lazy('Utf8Stream', () => utf8StreamClass(module));
  lazy('promises', fsPromisesModule);
  for (const name of ['F_OK', 'R_OK', 'W_OK', 'X_OK'] as const) {
    const listing = Object.getOwnPropertyDescriptor(fs, name);
    if (listing) Object.defineProperty(module, name, { value: fs.constants[name], enumerable: listing.enumerable });
  }
  return module;
}
