// Importing this installs what compiled code needs: its runtime, `eval`, `Function`, and the mapping of stack traces.
import './runtime.ts';
import { loading } from './units.ts';

export { createAssertBuiltin, noteAssertion } from './assert.ts';
export { mainModule } from './commonjs.ts';
export { startEntry } from './entry.ts';
export { loadErrorOf } from './failures.ts';
export { createModuleBuiltin } from './module-builtin.ts';
export { locationOf } from './stack.ts';
export { createVmBuiltin } from './vm.ts';

/** Whether this run may have changed a global, a built-in prototype or one of Node's modules. */
export function mayHavePatched(): boolean {
  return loading.patched;
}
