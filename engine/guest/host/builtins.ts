import type { GuestResource } from '../core/resource.ts';
import { defineBuiltins, defineVetting } from '../loader/builtins.ts';
import { loaderModules } from '../loader/index.ts';
import { nodeModules } from '../node/index.ts';
import { vetModule } from '../node/unknown.ts';
import { testModule } from '../runners/node-test.ts';
import { libraryModules } from './library.ts';

/** Gives the loader every module that stands in for one of Node's, and Heddle's own library. */
export function installBuiltins(resources: readonly GuestResource[]): void {
  defineVetting(vetModule);
  defineBuiltins({ ...nodeModules, ...loaderModules, ...libraryModules, test: testModule });
  for (const { modules } of resources) defineBuiltins(modules);
}
