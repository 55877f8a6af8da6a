import { assigns } from '../instrument/parse.ts';
import { HeddleError } from '../protocol/error.ts';
import type { Detail, Inspection, LineStop, Moment, Tape } from '../protocol/inspection.ts';
import type { BufferId } from '../protocol/names.ts';
import type { Bytes } from '../protocol/scalar.ts';
import type { Location } from '../protocol/source.ts';
import type { ThreadNode } from '../protocol/threads.ts';
import {
  extendFingerprint,
  type Finding,
  LINE_FIELDS,
  type Question,
  type Studied,
  type Watch,
} from '../wire/study.ts';
import type { Engine } from './engine.ts';
import { type Host, WorkerHost } from './host.ts';
import { SeenMemory } from './seen-memory.ts';
import { freshWorker } from './workers.ts';

/**
 * The machine's shared memory just before the thread's request number `request`. Where none is given, shared views
 * show what the thread itself last read or wrote.
 */
export type MemoryReader = (buffer: BufferId, offset: number, length: number, request: number) => Bytes;

const watchOf = (expression: string): Watch => ({ expression, assigns: assigns(expression) });

/** Looks inside threads by running them again, alone, on a host of its own. It never changes a run. */
export class Inspector {
  #host: Host | undefined;

  constructor(private readonly engine: Engine) {}

  /** What the thread did between its steps, up to the request at which its tape ends. */
  detail(tape: Tape): Detail {
    const { locations, lines: packed, ...rest } = this.#ask(tape, { type: 'detail' }).detail;
    const lines: LineStop[] = [];
    for (let at = 0; at < packed.length; at += LINE_FIELDS) {
      const location = locations[packed[at + 2]];
      lines.push({
        ordinal: packed[at],
        request: packed[at + 1],
        location,
        depth: packed[at + 3],
        task: packed[at + 4],
      });
    }
    return { ...rest, lines };
  }

  inspect(tape: Tape, moment: Moment, watches: readonly string[] = [], memory?: MemoryReader): Inspection {
    if (moment.request < 1 && moment.line === undefined) {
      return {
        frames: [],
        watches: watches.map((expression) => ({ expression, error: 'The thread has not started' })),
      };
    }
    const upToMoment = { ...tape, answers: tape.answers.slice(0, moment.request) };
    const { inspection } = this.#ask(upToMoment, { type: 'inspect', moment, watches: watches.map(watchOf) }, memory);
    const left = watches.slice(inspection.watches.length);
    if (left.length === 0) return inspection;
    return { ...inspection, watches: [...inspection.watches, ...this.inspect(tape, moment, left, memory).watches] };
  }

  /** The ordinals of the line stops at `location` where `condition` is true. Where it throws, it is false. */
  holds(tape: Tape, condition: string, location: Pick<Location, 'file' | 'line'>, memory?: MemoryReader): number[] {
    const { file, line } = location;
    const { ordinals, error } = this.#ask(tape, { type: 'holds', condition: watchOf(condition), file, line }, memory);
    if (error !== undefined) throw new HeddleError('usage', `The condition ${condition} cannot be used: ${error}`);
    return [...ordinals];
  }

  close(): void {
    this.#host?.close();
    this.#host = undefined;
  }

  #ask<Asked extends Question>(
    tape: Tape,
    question: Asked,
    memory?: MemoryReader,
  ): Extract<Finding, Pick<Asked, 'type'>> {
    const { finding, requests, fingerprint } = this.#study(tape, question, memory ?? this.#seenMemory(tape));
    if (fingerprint !== this.#expectedFingerprint(tape, requests)) {
      throw new HeddleError('divergence', `Thread ${tape.thread} did not do the same when it was run for inspection`);
    }
    if (!finding) throw new HeddleError('usage', `Thread ${tape.thread} never comes to that moment`);
    return finding as Extract<Finding, Pick<Asked, 'type'>>;
  }

  #study(tape: Tape, question: Question, memory: MemoryReader): Studied {
    const { services } = this.engine;
    this.#host ??= new WorkerHost(freshWorker());
    const host = this.#host;
    host.thread = tape.thread;
    try {
      let reply = host.call({ type: 'study', tape, question }, services);
      while (reply.type === 'memory') {
        const { buffer, offset, length, request } = reply;
        reply = host.call({ type: 'result', value: memory(buffer, offset, length, request) }, services);
      }
      if (reply.type === 'studied') return reply;
    } catch (error) {
      this.close();
      throw error;
    }
    // The last run tainted the host.
    this.close();
    return this.#study(tape, question, memory);
  }

  /** The thread's nodes after `start`, in order. */
  *#nodes({ thread, launch, answers }: Tape): Generator<ThreadNode> {
    let node = this.engine.threads.next(this.engine.threads.root(thread, launch), null);
    for (const answer of answers) {
      yield node;
      node = this.engine.threads.next(node, answer);
    }
    yield node;
  }

  #expectedFingerprint(tape: Tape, requests: number): number {
    const nodes = this.#nodes(tape);
    let fingerprint = 0;
    for (let count = 0; count < requests; count++)
      fingerprint = extendFingerprint(fingerprint, nodes.next().value.request);
    return fingerprint;
  }

  #seenMemory(tape: Tape): MemoryReader {
    const [seen, nodes] = [new SeenMemory(), this.#nodes(tape)];
    let applied = 0;
    return (buffer, offset, length, request) => {
      while (applied < request - 1) seen.apply(nodes.next().value.request, tape.answers[applied++]);
      return seen.read(buffer, offset, length);
    };
  }
}
