import { hooks } from '../../guest/core/hooks.ts';
import { abandon, loadProgram, ticks } from '../../guest/core/link.ts';
import { type Driver, Playback } from '../../guest/host/playback.ts';
import { leaveThread, resumeThread, runThread } from '../../guest/host/thread.ts';
import { stackWatch } from '../../guest/loader/stack.ts';
import { apply } from '../../guest/memory/native.ts';
import { isIdle } from '../../protocol/kinds.ts';
import type { Answer, Request } from '../../protocol/request.ts';
import type { Command } from '../../wire/messages.ts';
import type { Halt, InProcessGuest, RequestHandler } from '../contract.ts';
import { JOB_LABEL } from './realm.ts';

/** How many more frames lie below a thread in a worker than between it and the job here. */
const WORKER_FRAMES = 2;

/**
 * A call with these arguments needs half a megabyte of stack. The program's calls cost a tick each, so PROBE_TICKS later
 * part of that room is still left.
 */
const STACK_PROBE: readonly number[] = new Array(1 << 16).fill(0);
const PROBE_TICKS = 1000;

const ignore = (): void => {};

const TAINTED: Halt = { type: 'tainted' };

/** A host's side of the conversation with the job that runs inside it. */
export class InProcessDriver implements InProcessGuest, Driver {
  readonly #playback = new Playback(this);
  #handle: RequestHandler = () => undefined;
  #halt: Halt | undefined;
  #isClean = true;
  #isParked = false;
  /** The program might not do the same here as in a worker, so nothing more that it asks is passed on. */
  #mayDiffer = false;
  /** The thread's ticks when its stack was last known to have room. */
  #roomAt = 0;

  constructor() {
    // A stack trace has room for only so many frames, and those of waiting async functions come last. So the job's
    // frames may push out some that the program would have seen in a worker.
    stackWatch.see = (sites) => {
      const job = sites.findIndex((site) => site.getFileName() === JOB_LABEL);
      this.#mayDiffer ||= job >= 0 && job + WORKER_FRAMES < sites.length;
    };
  }

  run(command: Extract<Command, { type: 'run' }>, handle: RequestHandler): Halt | undefined {
    if (!this.leave()) return TAINTED;
    loadProgram();
    this.#handle = handle;
    this.#halt = undefined;
    this.#roomAt = 0;
    this.#playback.begin(command);
    return this.#stopped(runThread(command.thread, command.launch, this.#playback.link));
  }

  resume(answer: Answer): Halt | undefined {
    this.#roomAt = ticks();
    return this.#stopped(resumeThread(answer as string));
  }

  /** Gives up the parked thread, if there is one. Returns whether the host can run another. */
  leave(): boolean {
    if (this.#isParked) this.#isClean = leaveThread();
    this.#isParked = false;
    return this.#isClean;
  }

  ask(request: Request): Answer {
    const answer = this.#mayDiffer ? undefined : this.#pass(request);
    if (answer !== undefined) return answer;
    return isIdle(request) || request.kind === 'exit' ? null : abandon();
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
      return this.#handle(request);
    } catch {
      this.#mayDiffer = true;
      return undefined;
    }
  }

  #stopped(isClean: boolean): Halt | undefined {
    this.#isClean = isClean;
    this.#isParked = !hooks.dead;
    return this.#mayDiffer ? TAINTED : this.#halt;
  }
}
