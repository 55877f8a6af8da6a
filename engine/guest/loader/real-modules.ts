import { watchModule } from '../core/pristine.ts';
import { coverModule } from '../memory/index.ts';

const modules = new Map<string, unknown>();

/** One of Node's own modules, loaded when first needed. Whatever a program changes in it is undone after the run. */
export function realModule<Module>(name: string): Module {
  let module = modules.get(name);
  if (module === undefined) {
    module = coverModule(name, require(`node:${name}`));
    modules.set(name, module);
    watchModule(module as object);
  }
  return module as Module;
}
