import type { Definition } from '../../protocol/resource.ts';
import { COUNT, list, NUMBER, TEXT, tagged } from '../../protocol/shape.ts';
import { PROCESS, type ProcessCall } from './calls.ts';

const COST = 10;

export const PROCESSES: Definition<ProcessCall> = {
  name: PROCESS,
  shape: tagged<ProcessCall, 'op'>('op', {
    register: { thread: TEXT, group: COUNT },
    handle: { signals: list(TEXT) },
    kill: { pid: NUMBER, signal: TEXT, target: TEXT },
    parent: { pid: COUNT },
    print: {},
  }),
  hashesPayloads: true,
  traits: (call) => ({
    label: call.op,
    subject: call.op === 'kill' ? String(call.pid) : '',
    payload: call.op === 'kill' ? call.signal : '',
    observesOnly: call.op === 'parent' || (call.op === 'kill' && call.signal === ''),
    cost: COST,
  }),
  carriesData: (name) => name.startsWith('process:entry:'),
};
