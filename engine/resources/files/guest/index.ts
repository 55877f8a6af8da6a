import type { GuestResource } from '../../../guest/core/resource.ts';
import type { Notice } from '../calls.ts';
import { fileAccesses } from './accesses.ts';
import { receiveNotices } from './fs-event.ts';
import { fsModule, fsPromisesModule } from './modules.ts';
import { RESOURCE } from './procedure.ts';
import { movableHandles } from './transfer.ts';

export const fileGuest: GuestResource = {
  name: RESOURCE,
  modules: { fs: fsModule, 'fs/promises': fsPromisesModule },
  globals: {},
  movables: [movableHandles],
  accesses: fileAccesses,
  receive: (_lane, notices) => receiveNotices(notices as readonly Notice[]),
};
