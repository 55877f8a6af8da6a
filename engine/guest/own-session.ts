import type { Answer, Request } from '../protocol/request.ts';
import type { Halt, OwnGuest, Taker } from '../wire/lodging.ts';
import type { Command } from '../wire/messages.ts';
import { hooks } from './hooks.ts';
import { abandon, host } from './link.ts';
import { stackWatch } from './loader/stack.ts';
import { JOB_LABEL } from './lodger.ts';
import { type Driver, Playback } from './playback.ts';
import { leaveThread, resumeThread, runThread } from './thread.ts';

/** How many more frames lie below a thread in a worker than between it and the job here. */
const WORKER_FRAMES = 2;

const SPOILT: Halt = { type: 'spoilt' };

/** A host's side of the conversation with the job that lodges in it. */
export class OwnSession implements OwnGuest, Driver {
  readonly #playback = new Playback(this);
  #take: Taker = () => undefined;
  #halt: Halt | undefined;
  #isClean = true;
  #isParked = false;
  /**
   * A stack trace has room for only so many frames, and those of waiting async functions come last. Once the program has
   * read one that would have had room for some in a worker, it does not do the same here as there.
   */
  #sawDepth = false;

  constructor() {
    stackWatch.see = (sites) => {
      const job = sites.findIndex((site) => site.getFileName() === JOB_LABEL);
      this.#sawDepth ||= job >= 0 && job + WORKER_FRAMES < sites.length;
    };
  }

  run(command: Extract<Command, { type: 'run' }>, take: Taker): Halt | undefined {
    if (!this.leave()) return SPOILT;
    host.program ??= host.services.program();
    this.#take = take;
    this.#halt = undefined;
    this.#playback.begin(command);
    return this.#stopped(runThread(command.thread, command.launch, this.#playback.link));
  }

  resume(answer: Answer): Halt | undefined {
    return this.#stopped(resumeThread(answer as string));
  }

  /** Gives up the parked thread, if there is one. Returns whether the host is fit for another. */
  leave(): boolean {
    if (this.#isParked) this.#isClean = leaveThread();
    this.#isParked = false;
    return this.#isClean;
  }

  ask(request: Request): Answer {
    const answer = this.#sawDepth ? undefined : this.#take(request);
    if (answer !== undefined) return answer;
    return request.kind === 'next' || request.kind === 'exit' ? null : abandon();
  }

  tell(report: Halt): void {
    this.#halt = report;
  }

  #stopped(isClean: boolean): Halt | undefined {
    this.#isClean = isClean;
    this.#isParked = !hooks.dead;
    return this.#sawDepth ? SPOILT : this.#halt;
  }
}
