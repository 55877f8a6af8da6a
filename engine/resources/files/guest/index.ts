import type { GuestResource } from '../../../guest/core/resource.ts';
import { fileAccesses } from './accesses.ts';
import { fsModule, fsPromisesModule } from './modules.ts';
import { RESOURCE } from './procedure.ts';
import { movableHandles } from './transfer.ts';

export const fileGuest: GuestResource = {
  name: RESOURCE,
  modules: { fs: fsModule, 'fs/promises': fsPromisesModule },
  globals: {},
  movables: [movableHandles],
  accesses: fileAccesses,
};
