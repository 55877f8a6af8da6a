import type { Inspection } from '../../protocol/inspection.ts';
import type { BufferId } from '../../protocol/names.ts';
import type { Answer, Request } from '../../protocol/request.ts';
import type { Bytes } from '../../protocol/scalar.ts';
import { isFinal } from '../../wire/messages.ts';
import { extendFingerprint, type Finding, type Question, type Watch } from '../../wire/study.ts';
import { hooks } from '../core/hooks.ts';
import { abandon, current } from '../core/link.ts';
import type { GuestResource } from '../core/resource.ts';
import { refreshImports } from '../loader/linking.ts';
import { fillStandIns, heldBuffers, nativeStringify } from '../memory/index.ts';
import { withoutSteps } from '../memory/region.ts';
import { describeValues, type Evaluation, type Pause, pause, SIDE_EFFECT } from './debugger.ts';
import { Journal } from './journal.ts';
import { placeOf } from './lines.ts';
import { preview } from './preview.ts';
import { type Evaluator, recorder } from './recorder.ts';

/** Gives shared memory as it is just before the thread's request number `request`. */
export type MemoryReader = (request: number, buffer: BufferId, offset: number, length: number) => Bytes;

type Watched = Inspection['watches'][number];

const GUARDED_TESTS = 8;
const MEMORY_CHUNK = 1 << 20;

/** One rerun of a thread, to answer one question. */
export class Rerun {
  finding: Finding | undefined;
  failure: unknown;
  requests = 0;
  fingerprint = 0;
  readonly #journal: Journal | undefined;
  readonly #holding: number[] = [];
  #conditionError: string | undefined;
  #conditionWorked = false;
  #tests = 0;
  #paused = false;
  #requestedWhilePaused = false;
  #memoryShownAt = -1;
  #stopFollowing: (() => void) | undefined;

  constructor(
    private readonly answers: readonly Answer[],
    private readonly question: Question,
    private readonly memory: MemoryReader,
    resources: readonly GuestResource[],
  ) {
    this.#journal = question.type === 'detail' ? new Journal(resources) : undefined;
  }

  start(): void {
    const { question } = this;
    recorder.reset();
    recorder.journal = this.#journal;
    this.#stopFollowing = this.#journal?.follow(() => recorder.emptyStack());
    if (question.type === 'inspect' && question.moment.line !== undefined) {
      recorder.onLine = (ordinal) => (ordinal === question.moment.line ? this.#inspect(question.watches) : undefined);
    } else if (question.type === 'holds') {
      recorder.onLine = (ordinal, unit, offset) => {
        const inFile = (unit.source.origin ?? unit.source).file === question.file;
        if (!inFile || placeOf(unit, offset).line !== question.line) return undefined;
        return (evaluate) => this.#test(question.condition, ordinal, evaluate);
      };
    }
  }

  readonly link = (request: Request): Answer => {
    if (this.#paused) {
      this.#requestedWhilePaused = true;
      throw new Error(SIDE_EFFECT);
    }
    const { question } = this;
    const atMoment = question.type === 'inspect' && current.requests >= question.moment.request;
    if (atMoment) this.#inspect(question.watches);
    const answer = this.answers[this.requests++];
    this.fingerprint = extendFingerprint(this.fingerprint, request);
    this.#journal?.request(request, answer);
    return answer === undefined || isFinal(request) ? abandon() : answer;
  };

  finish(): void {
    this.#stopFollowing?.();
    if (this.#journal) this.finding = { type: 'detail', detail: this.#journal.pack() };
    if (this.question.type === 'holds') {
      const error = this.#conditionWorked ? undefined : this.#conditionError;
      this.finding = { type: 'holds', ordinals: this.#holding, error };
    }
    recorder.reset();
  }

  /** Calls `look` with shared memory and imports as they are now, and with every access to them a plain one. */
  #frozen<Result>(look: () => Result): Result {
    const request = this.requests + 1;
    try {
      for (const { buffer, size } of this.#memoryShownAt === request ? [] : heldBuffers()) {
        for (let offset = 0; offset < size; offset += MEMORY_CHUNK) {
          fillStandIns(buffer, offset, this.memory(request, buffer, offset, Math.min(MEMORY_CHUNK, size - offset)));
        }
      }
      this.#memoryShownAt = request;
      refreshImports();
      this.#paused = true;
      return withoutSteps(look);
    } catch (error) {
      this.failure = error;
      return abandon();
    } finally {
      this.#paused = false;
    }
  }

  #inspect(watches: readonly Watch[]): never {
    const look = (paused: Pause): Inspection => {
      const frames = paused.frames();
      const watched: Watched[] = [];
      for (const watch of watches) {
        const { expression } = watch;
        const result = paused.evaluate(watch, true);
        const changed = result.unguarded && this.#hasChanged(paused, frames);
        if (changed) watched.push({ expression, error: SIDE_EFFECT });
        else if ('error' in result) watched.push({ expression, error: result.error });
        else watched.push({ expression, value: describeValues([result.value])[0] });
        if (changed) break;
      }
      return { frames, watches: watched };
    };
    this.finding = { type: 'inspect', inspection: this.#frozen(() => pause(look)) };
    return abandon();
  }

  #hasChanged(paused: Pause, before: Inspection['frames']): boolean {
    if (recorder.disturbed || this.#requestedWhilePaused || hooks.dead) return true;
    return nativeStringify(paused.frames()) !== nativeStringify(before);
  }

  /** Pausing is slow. Once a condition has shown itself harmless a few times, it is simply evaluated. */
  #test(condition: Watch, ordinal: number, evaluate: Evaluator): void {
    const trusted = this.#conditionWorked && ++this.#tests > GUARDED_TESTS;
    const result = this.#frozen(() =>
      trusted ? this.#plainly(condition, evaluate) : pause((at) => this.#guarded(condition, at)),
    );
    if (!result) {
      [this.#conditionError, this.#conditionWorked] = [SIDE_EFFECT, false];
      abandon();
    }
    if ('error' in result) this.#conditionError ??= result.error;
    else this.#conditionWorked = true;
    if ('value' in result && result.value) this.#holding.push(ordinal);
  }

  /** Undefined if the condition has a side effect. */
  #guarded(condition: Watch, paused: Pause): Evaluation | undefined {
    const strict = paused.evaluate(condition, false);
    if (!('error' in strict) || strict.error !== SIDE_EFFECT) return strict;
    const before = paused.frames();
    const unguarded = paused.evaluate(condition, true);
    return unguarded.unguarded && !this.#hasChanged(paused, before) ? unguarded : undefined;
  }

  #plainly({ expression }: Watch, evaluate: Evaluator): Evaluation | undefined {
    let result: Evaluation;
    try {
      result = { value: recorder.watching(() => evaluate(expression)), unguarded: true };
    } catch (error) {
      result = { error: preview(error), unguarded: true };
    }
    return recorder.disturbed || this.#requestedWhilePaused ? undefined : result;
  }
}
