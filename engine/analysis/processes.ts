import { isChildProcess, parentOf, processOf, type ThreadName } from '../protocol/names.ts';
import type { Failure, Request, RequestOf } from '../protocol/request.ts';
import type { Step } from '../protocol/trace.ts';
import { headline, listOf } from '../protocol/wording.ts';
import { callOf, resultOf } from './calls.ts';
import { shortLocation } from './names.ts';
import { transferOf } from './transfers.ts';

// What a run shows of its child processes.

/** The command of each child process, by its main thread. */
export function commandsOf(steps: readonly Step[]): Map<ThreadName, string> {
  const commands = new Map<ThreadName, string>();
  for (const { request } of steps) {
    if (request?.kind === 'spawn' && request.title !== undefined) commands.set(request.thread, request.title);
  }
  return commands;
}

/** Whether a child process dies of an uncaught error in this step. */
export const isCrash = ({ type, request, thread = '' }: Step): boolean =>
  type === 'request' && request?.kind === 'exit' && request.failure !== undefined && isChildProcess(thread);

/** Only for a step that is a crash. */
export const failureOf = ({ request }: Step): Failure => (request as RequestOf<'exit'>).failure as Failure;

/** A sentence about the first of these crashes. */
export function crashSummary(crashes: readonly Step[]): string | undefined {
  const [first] = crashes;
  if (first === undefined) return undefined;
  const { message, location } = failureOf(first);
  const place = location === undefined ? '' : ` at ${shortLocation(location)}`;
  const others =
    crashes.length > 1
      ? ` So did ${listOf(
          crashes.slice(1).map(({ thread = '' }) => thread),
          3,
        )}.`
      : '';
  return `The process ${first.thread} died of an uncaught error${place} (${headline(message)}).${others}`;
}

const STANDARD_PIPE = /^the (stdout|stderr) of /;

/** What a child process writes to its standard output or error in this step, if that is a pipe. One character a byte. */
export function pipedOutputOf(step: Step): { stream: 'stdout' | 'stderr'; bytes: string } | undefined {
  const transfer = step.event === undefined ? transferOf(step) : undefined;
  if (transfer?.type !== 'data' || transfer.side !== 'server') return undefined;
  const stream = STANDARD_PIPE.exec(transfer.via)?.[1] as 'stdout' | 'stderr' | undefined;
  return stream && { stream, bytes: transfer.bytes };
}

/** A thread's end of a pipe or a channel. */
interface PipeEnd {
  readonly via: string;
  /** The step in which it last tried to use it. */
  step: Step | undefined;
  isReading: boolean;
  isFull: boolean;
}

export interface ProcessWait {
  /** In words that follow the thread's name. */
  readonly text: string;
  readonly step: Step | undefined;
  /** Whether it says more than that the thread is idle. */
  readonly isBlocked: boolean;
}

function openEndsOf(steps: readonly Step[], thread: ThreadName): PipeEnd[] {
  const ends = new Map<string, PipeEnd>();
  for (const step of steps) {
    if (step.thread !== thread) continue;
    const transfer = transferOf(step);
    const worded = callOf(step);
    const use = worded?.words.pipeUse?.(worded.call, resultOf(step));
    if (use !== undefined) {
      const end = ends.get(use.via) ?? { via: use.via, step, isReading: false, isFull: false };
      ends.set(use.via, Object.assign(end, use, { step }));
    } else if (transfer?.type === 'close') ends.delete(transfer.via);
    else if (transfer?.type === 'end' && step.event !== undefined) {
      const end = ends.get(transfer.via);
      if (end !== undefined) end.isReading = false;
    }
  }
  return [...ends.values()];
}

/** What a thread that is idle at the end of a run wants of other processes. `running` are its live children. */
export function processWait(
  steps: readonly Step[],
  thread: ThreadName,
  request: Request,
  running: readonly ThreadName[],
): ProcessWait | undefined {
  const commands = commandsOf(steps);
  if (commands.size === 0) return undefined;
  const named = (child: ThreadName): string => `${child} (${commands.get(child)})`;
  const children = running.filter(isChildProcess);
  const startOf = (child: ThreadName | undefined): Step | undefined =>
    steps.find((step) => step.request?.kind === 'spawn' && step.request.thread === child);
  const only = request.kind === 'next' ? request.only : undefined;
  const awaited = children.find((child) => only?.some((source) => source.endsWith(` ${child}`)));
  if (awaited !== undefined)
    return { text: `is blocked until ${named(awaited)} ends`, step: startOf(awaited), isBlocked: true };

  const ends = openEndsOf(steps, thread);
  const full = ends.find(({ isFull }) => isFull);
  if (full !== undefined)
    return { text: `waits to write to ${full.via}, which is full: nothing reads it`, step: full.step, isBlocked: true };
  const input = ends.find(({ isReading, via }) => isReading && via.startsWith('the stdin of '));
  if (input !== undefined)
    return { text: `waits for more on ${input.via}, which is never ended`, step: input.step, isBlocked: true };
  if (children.length > 0) {
    const text = `is idle, waiting for ${listOf(running.map((each) => (commands.has(each) ? named(each) : each)))}`;
    return { text, step: startOf(children[0]), isBlocked: false };
  }
  if (running.length > 0 || processOf(thread) !== thread) return undefined;
  const ended = [...commands.keys()].filter((child) => parentOf(child) === thread);
  const heir = [...commands.keys()].find(
    (child) => ended.some((each) => child.startsWith(`${each}.`)) && !hasEnded(steps, child),
  );
  if (heir !== undefined) {
    const text = `is idle: its own children have ended, but ${named(heir)} has not, and may hold their pipes open`;
    return { text, step: undefined, isBlocked: false };
  }
  if (!isChildProcess(thread)) return undefined;
  const text = `is idle, waiting for ${parentOf(thread)} to send it a message or disconnect`;
  return { text, step: undefined, isBlocked: false };
}

const hasEnded = (steps: readonly Step[], thread: ThreadName): boolean =>
  steps.some((step) => step.thread === thread && (step.type === 'kill' || step.request?.kind === 'exit'));
