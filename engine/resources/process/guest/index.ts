import { host } from '../../../guest/core/link.ts';
import { processes } from '../../../guest/core/process-system.ts';
import type { GuestResource } from '../../../guest/core/resource.ts';
import { closedProcessModules } from '../../../guest/node/outside.ts';
import { emit } from '../../../guest/node/process/exit.ts';
import { MAIN, pidOf } from '../../../protocol/names.ts';
import { obstacle } from '../../net/guest/internals.ts';
import { numberOf, PROCESS, type ProcessEvent } from '../calls.ts';
import { enterChild } from './child.ts';
import { exitHandlers } from './handle.ts';
import { processModule } from './library.ts';
import { kill } from './signals.ts';
import { joinProcesses } from './stdio.ts';

const moduleOf = (id: string) => (): unknown =>
  host.model.hasProcesses && obstacle() === undefined ? processModule(id) : closedProcessModules[id]();

function receive(event: ProcessEvent): void {
  if (event.type === 'exit') {
    exitHandlers().get(event.thread)?.(event.code, event.signal);
    return;
  }
  if (emit(event.signal, event.signal, numberOf(event.signal)) || !event.isUndecided) return;
  joinProcesses();
  kill(pidOf(MAIN), event.signal);
}

processes.kill = kill;

export const processGuest: GuestResource = {
  name: PROCESS,
  modules: { child_process: moduleOf('child_process'), cluster: moduleOf('cluster') },
  globals: {},
  enterChild,
  receive: (_lane, value) => receive(value as ProcessEvent),
};
