import { hooks } from '../../guest/core/hooks.ts';
import { abandon, loadProgram, ticks } from '../../guest/core/link.ts';
import { type Driver, Playback } from '../../guest/host/playback.ts';
import { leaveThread, resumeThread, runThread } from '../../guest/host/thread.ts';
import { stackWatch } from '../../guest/loader/stack.ts';
import { apply } from '../../guest/memory/native.ts';
import type { Answer, Request } from '../../protocol/request.ts';
import type { Command } from '../../wire/messages.ts';
import type { Halt, OwnGuest, Taker } from '../contract.ts';
import { JOB_LABEL } from './realm.ts';

/** How many more frames lie below a thread in a worker than between it and the job here. */
const WORKER_FRAMES = 2;

/** Passing these takes half a megabyte of stack. Each call is a tick, and so few ticks use up only a part of that. */
const STACK_PROBE: readonly number[] = new Array(1 << 16).fill(0);
const PROBE_TICKS = 1000;

const ignore = (): void => {};

const SPOILT: Halt = { type: 'spoilt' };

/** A host's side of the conversation with the job that lodges in it. */
export class OwnSession implements OwnGuest, Driver {
  readonly #playback = new Playback(this);
  #take: Taker = () => undefined;
  #halt: Halt | undefined;
  #isClean = true;
  #isParked = false;
  /** The program might not do the same here as in a worker, so nothing more that it asks is passed on. */
  #isUnfit = false;
  /** The thread's ticks when its stack was last known to have room. */
  #roomAt = 0;

  constructor() {
    // A stack trace has room for only so many frames, and those of waiting async functions come last.
    stackWatch.see = (sites) => {
      const job = sites.findIndex((site) => site.getFileName() === JOB_LABEL);
      this.#isUnfit ||= job >= 0 && job + WORKER_FRAMES < sites.length;
    };
  }

  run(command: Extract<Command, { type: 'run' }>, take: Taker): Halt | undefined {
    if (!this.leave()) return SPOILT;
    loadProgram();
    this.#take = take;
    this.#halt = undefined;
    this.#roomAt = 0;
    this.#playback.begin(command);
    return this.#stopped(runThread(command.thread, command.launch, this.#playback.link));
  }

  resume(answer: Answer): Halt | undefined {
    this.#roomAt = ticks();
    return this.#stopped(resumeThread(answer as string));
  }

  /** Gives up the parked thread, if there is one. Returns whether the host is fit for another. */
  leave(): boolean {
    if (this.#isParked) this.#isClean = leaveThread();
    this.#isParked = false;
    return this.#isClean;
  }

  ask(request: Request): Answer {
    const answer = this.#isUnfit ? undefined : this.#pass(request);
    if (answer !== undefined) return answer;
    return request.kind === 'next' || request.kind === 'exit' ? null : abandon();
  }

  tell(report: Halt): void {
    this.#halt = report;
  }

  /** The job's code runs on top of the program's, and must neither overflow the stack nor throw into the program. */
  #pass(request: Request): Answer | undefined {
    try {
      if (request.ticks - this.#roomAt > PROBE_TICKS) {
        apply(ignore, undefined, STACK_PROBE);
        this.#roomAt = request.ticks;
      }
      return this.#take(request);
    } catch {
      this.#isUnfit = true;
      return undefined;
    }
  }

  #stopped(isClean: boolean): Halt | undefined {
    this.#isClean = isClean;
    this.#isParked = !hooks.dead;
    return this.#isUnfit ? SPOILT : this.#halt;
  }
}
