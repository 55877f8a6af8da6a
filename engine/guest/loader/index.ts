import { VM_MODULES } from '../../protocol/node-options.ts';
import { host, refuse } from '../core/link.ts';
import { watchModule } from '../core/pristine.ts';
import { createAssertBuiltin } from './assert.ts';
import { createModuleBuiltin } from './module-builtin.ts';
import { installRuntime } from './runtime.ts';
import { installStackTraces } from './stack.ts';
import { loading } from './units.ts';
import { createVmBuiltin } from './vm.ts';

export { noteAssertion } from './assert.ts';
export { mainModule } from './commonjs.ts';
export { startEntry } from './entry.ts';

/** Gives the host's realm what compiled code needs. Called once. */
export function installLoader(): void {
  installStackTraces();
  installRuntime();
}

/** A module that is made once in a host's life. Whatever a program changes in it is undone after the run. */
function kept<Module extends object>(make: () => Module): () => Module {
  let module: Module | undefined;
  return () => {
    if (module === undefined) {
      module = make();
      watchModule(module);
    }
    return module;
  };
}

/** The classes that Node adds to `vm` under an option. */
function vmModules(): object {
  if (!host.program.nodeOptions?.includes(VM_MODULES)) return {};
  const refused = (name: string) =>
    class {
      constructor() {
        refuse(`vm.${name} (${VM_MODULES})`);
      }
    };
  return Object.fromEntries(['Module', 'SourceTextModule', 'SyntheticModule'].map((name) => [name, refused(name)]));
}

const assertModule = kept(createAssertBuiltin);

/** The built-in modules that have to know about instrumented code. */
export const loaderModules: Record<string, () => unknown> = {
  assert: assertModule,
  'assert/strict': kept(() => assertModule().strict),
  module: createModuleBuiltin,
  vm: kept(() => Object.assign(createVmBuiltin(), vmModules())),
};

/** Whether this run may have changed a global, a built-in prototype or one of Node's modules. */
export function mayHavePatched(): boolean {
  return loading.patched;
}
