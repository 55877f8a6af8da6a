import { HeddleError } from '../protocol/error.ts';
import { mix, mixText } from '../protocol/hash.ts';
import type { Answer, Request, RequestOf } from '../protocol/request.ts';
import { faultPoint } from './faults.ts';
import { glance, readClock } from './loop/clock.ts';
import { clearTimer, setTimer } from './loop/loop.ts';
import { close, listen, openChannel, post, receive, subscribe } from './loop/ports.ts';
import { compareExchange, load, loadBytes, share, store, storeBytes, update } from './memory/memory.ts';
import { notify, wait } from './memory/waits.ts';
import { callResource, submit } from './resources.ts';
import type { State } from './state.ts';
import type { LinkedStep } from './step.ts';
import { exit, spawn, terminate } from './threads/life.ts';
import type { Thread } from './threads/thread.ts';
import { nextPoll } from './threads/thread.ts';

/** The most that a run may print, in characters. */
export const MAX_OUTPUT = 64 * 2 ** 20;

/** Carries out a running thread's request, fills in `step`, and returns the result. */
export function carryOut(state: State, step: LinkedStep, thread: Thread, request: Request): Answer {
  switch (request.kind) {
    case 'load':
      return load(state, step, request, request.atomic);
    case 'store':
      store(state, step, request);
      return null;
    case 'update':
      return update(state, step, request);
    case 'compareExchange':
      return compareExchange(state, step, request);
    case 'loadBytes':
      return loadBytes(state, step, request);
    case 'storeBytes':
      storeBytes(state, step, request);
      return null;
    case 'share':
      share(state, request);
      return null;
    case 'wait':
    case 'waitAsync':
      return wait(state, step, thread, request);
    case 'notify':
      return notify(state, step, request);
    case 'channel':
      openChannel(state, request.ports, [thread.slot, thread.slot]);
      return null;
    case 'subscribe':
      subscribe(state, step, thread, request);
      return null;
    case 'listen':
      listen(state, thread, request);
      return null;
    case 'post':
      post(state, step, thread, request);
      return null;
    case 'receive':
      return receive(state, step, thread, request);
    case 'close':
      close(state, step, thread.slot, request.port);
      return null;
    case 'spawn':
      spawn(state, step, thread, request);
      return null;
    case 'terminate':
      terminate(state, step, request);
      return null;
    case 'exit':
      exit(state, step, thread, request);
      return null;
    case 'setTimer':
      setTimer(state, step, thread, request);
      return null;
    case 'clearTimer':
      clearTimer(thread, request.id);
      return null;
    case 'clock':
      return readClock(state, step, thread, request);
    case 'glance':
      return glance(state, request.grain);
    case 'seed':
      state.assume('random');
      return mixText(mix(state.seed, Math.floor(state.seed / 2 ** 32)), thread.identity.name) >>> 0;
    case 'call':
      return callResource(state, step, request, nextPoll(thread.loop), faultPoint(state, thread, request));
    case 'submit':
      submit(state, step, thread, request);
      return null;
    case 'output':
      print(state, request);
      return null;
    case 'hint':
      if (request.hint.type === 'caveat') state.caveats = [...state.caveats, request];
      return null;
    case 'start':
    case 'work':
      return null;
    case 'refuse':
      throw new HeddleError(request.code, request.message, request.location);
    case 'next':
    case 'choose':
    case 'stuck':
      throw new HeddleError('internal', `a ${request.kind} request cannot simply be run`);
  }
}

function print(state: State, { stream, text }: RequestOf<'output'>): void {
  state[stream] += text;
  if (state[stream].length > MAX_OUTPUT) {
    throw new HeddleError('limit', `The program wrote more than ${MAX_OUTPUT / 2 ** 20} MB to ${stream} in one run`);
  }
}
