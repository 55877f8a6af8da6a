import { mix, mixText } from '../../protocol/hash.ts';
import { kindName } from '../../protocol/kinds.ts';
import type { SiteId, SiteTable } from '../../protocol/source.ts';
import type { Step } from '../../protocol/trace.ts';
import { traitsOf } from '../../resources/definitions.ts';

/**
 * A label says what a step is in the source, and not who took it or when. So all the threads that run the same code
 * share their labels, and a label means the same in every run and every job.
 */
export class Labels {
  readonly #sites = new Map<SiteId, number>();
  readonly #words = new Map<string, number>();

  constructor(readonly table: SiteTable) {}

  /** A task goes by what led to it, so it needs its `cause`. */
  of(step: Step, cause: Step | undefined): number {
    const { event } = step;
    const request = event === undefined ? step.request : cause?.request;
    const kind = event?.type ?? (step.type === 'request' ? request && kindName(request) : step.type);
    const label = mix(this.#site(request?.site ?? 0), this.#word(kind ?? ''));
    const work = traitsOf(request)?.label ?? (request?.kind === 'submit' ? request.label : undefined);
    return work === undefined ? label : mix(label, this.#word(work));
  }

  /** The label of each chosen step from `from` on, by index. */
  along(steps: readonly Step[], from: number): Int32Array {
    const labels = new Int32Array(steps.length);
    for (let index = from; index < steps.length; index++) {
      const step = steps[index];
      if (step.chosen) labels[index] = this.of(step, step.cause < 0 ? undefined : steps[step.cause]);
    }
    return labels;
  }

  /**
   * A task's label says only what it waited for, which is the same for every call of one helper. This also tells tasks
   * apart by about how much code they ran, and by what they asked for next.
   */
  shapeOf(steps: readonly Step[], labels: Int32Array, index: number): number {
    const { event, request, thread } = steps[index];
    const next = steps[index + 1]?.thread === thread && !steps[index + 1].chosen ? steps[index + 1].request : undefined;
    if (event === undefined || request === undefined || next === undefined) return labels[index];
    const size = Math.round(2 * Math.log2(1 + next.ticks - request.ticks));
    return mix(mix(labels[index], this.#site(next.site)), size);
  }

  #site(id: SiteId): number {
    let hash = this.#sites.get(id);
    if (hash === undefined) {
      const site = this.table.site(id);
      hash = site ? mix(mix(mixText(0, site.file), site.line), site.column) : id;
      this.#sites.set(id, hash);
    }
    return hash;
  }

  #word(word: string): number {
    let hash = this.#words.get(word);
    if (hash === undefined) {
      hash = mixText(1, word);
      this.#words.set(word, hash);
    }
    return hash;
  }
}
