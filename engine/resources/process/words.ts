import type { Words } from '../../protocol/resource.ts';
import { listOf } from '../../protocol/wording.ts';
import { PROCESS, type ProcessCall, type ProcessEvent, type ProcessResult } from './calls.ts';

/** The verb, and the rest. */
function phraseOf(call: ProcessCall): [string, string] {
  switch (call.op) {
    case 'register':
      return ['start', call.thread];
    case 'handle':
      return ['listen', `for ${listOf(call.signals) || 'no signal'}`];
    case 'kill':
      return call.signal === '' ? ['look', `for ${call.target}`] : ['send', `${call.signal} to ${call.target}`];
    case 'parent':
      return ['look', 'for its parent'];
    case 'print':
      return ['take', 'its turn to print'];
  }
}

function received(event: ProcessEvent): string {
  if (event.type === 'signal') return `receives ${event.signal}`;
  const how = event.signal === '' ? `has exited with code ${event.code}` : `was ended by ${event.signal}`;
  return `learns that ${event.thread} ${how}`;
}

const action = (call: ProcessCall): string => phraseOf(call).join(' ');
const intent = (call: ProcessCall): string => phraseOf(call).join('s ');

export const PROCESS_WORDS: Words<ProcessCall, ProcessResult> = {
  name: PROCESS,
  noun: 'process',
  action,
  intent,
  told: (call, { error }) => (error === undefined ? intent(call) : `${intent(call)}, which is gone`),
  subjects: (call) => [call.op === 'kill' ? call.target : 'signals'],
  value: (call, { error }) => error ?? (call.op === 'kill' ? call.signal : ''),
  received: (value) => received(value as ProcessEvent),
  errorOf: ({ error }) => error,
  isExistence: (name) => name.startsWith('process:entry:'),
  isQuiet: (call) => call.op === 'print' || (call.op === 'handle' && call.signals.length === 0),
  isPlumbing: ({ op }) => op === 'print',
};
