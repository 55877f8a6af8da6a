import type { Answer, Request } from '../protocol/request.ts';
import type { Speculation } from '../protocol/threads.ts';
import type { FileSnapshot } from '../resources/files/model/system.ts';
import { carryOut } from './requests.ts';
import type { State } from './state.ts';

/**
 * Carries out one thread's requests on a copy of the state, as if the thread were alone and time stood still. That is
 * a real schedule, so the program's code is never run on answers that it could not get.
 */
export class SoloSpeculation implements Speculation {
  readonly #state: State;
  readonly #slot: number;
  /** The files are not part of a state, so the thread's own changes are laid over them for each call. */
  #files: FileSnapshot | undefined;
  #knowsPorts = true;

  constructor(copy: State, slot: number) {
    this.#state = copy;
    this.#slot = slot;
  }

  answer(request: Request): Answer | undefined {
    switch (request.kind) {
      case 'share':
      case 'load':
      case 'store':
      case 'update':
      case 'compareExchange':
      case 'loadBytes':
      case 'storeBytes':
      case 'waitAsync':
      case 'notify':
      case 'seed':
        return this.#carryOut(request);
      case 'channel':
      case 'subscribe':
      case 'post':
      case 'close':
      case 'spawn':
        this.#knowsPorts = false;
        return undefined;
      case 'receive':
        return this.#knowsPorts ? this.#carryOut(request) : undefined;
      case 'wait': {
        const answer = this.#carryOut(request);
        return answer === 'pending' ? undefined : answer;
      }
      case 'clock':
        return request.poll ? undefined : this.#carryOut(request);
      case 'file':
        return this.#callFile(request);
      default:
        return undefined;
    }
  }

  #callFile(request: Request): Answer {
    const { files } = this.#state.context;
    const real = files.snapshot();
    files.restore(this.#files ?? real);
    try {
      return this.#carryOut(request);
    } finally {
      this.#files = files.snapshot();
      files.restore(real);
    }
  }

  #carryOut(request: Request): Answer {
    const state = this.#state;
    const thread = state.edit(this.#slot);
    const { name } = thread.identity;
    return carryOut(state, state.append(name, false, name, request), thread, request);
  }
}
