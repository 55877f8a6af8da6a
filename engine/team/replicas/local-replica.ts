import { Child, ChildEnded, type ChildOptions } from '../../child/child.ts';
import type { EntrySource } from './journal.ts';
import type { Course, Replica, ReplicaBrief, ReplicaNews, ReplicaOrder, Report } from './protocol.ts';

export interface LocalReplicaOptions extends Pick<ChildOptions, 'megabytes' | 'onQuestion'> {
  readonly brief: ReplicaBrief;
  readonly course: Course;
  readonly source: EntrySource;
  /** The name of this machine, if it is not the administrator's. */
  readonly host: string | null;
  readonly onNews: (news: ReplicaNews) => void;
}

/** A replica in a process of this machine. It works through the journal from the start, as fast as it can. */
export class LocalReplica implements Replica {
  /** Settles when its process has gone. */
  readonly ended: Promise<unknown>;
  readonly #child: Child;
  #onNews: LocalReplicaOptions['onNews'] | undefined;
  #next = 0;
  #corrupts = false;

  constructor(options: LocalReplicaOptions) {
    this.#onNews = options.onNews;
    const onPulse = (): void => this.#onNews?.({ type: 'pulse', next: this.#next });
    this.#child = new Child({ ...options, entry: 'replica.js', onPulse });
    this.ended = this.#child.ended.then((how) => this.#onNews?.({ type: 'gone', how }));
    this.#follow(options).catch((error: Error) => {
      if (!(error instanceof ChildEnded)) void this.#child.kill(`failed (${error.message})`);
    });
  }

  corrupt(): void {
    this.#corrupts = true;
  }

  stop(): Promise<void> {
    this.#onNews = undefined;
    return this.#child.kill();
  }

  async #follow({ brief, course, source, host }: LocalReplicaOptions): Promise<void> {
    const child = this.#child;
    await child.call({ type: 'begin', brief, course } satisfies ReplicaOrder);
    this.#onNews?.({ type: 'started', pid: child.pid ?? null, host });
    while (child.alive) {
      const entry = await source(this.#next);
      const corrupt = this.#corrupts;
      this.#corrupts = false;
      const report = await child.call<Report>({ type: 'apply', entry, corrupt } satisfies ReplicaOrder);
      this.#onNews?.({ type: 'report', point: this.#next++, report });
      if (report.outcome !== null) return;
    }
  }
}
