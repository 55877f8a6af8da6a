import { unwrap } from '../../child/messages.ts';
import type { AgentLink } from '../redis/agent-link.ts';
import type { Assignment } from '../redis/messages.ts';
import { type SearchBrief, SliceProcess, type SliceWork } from './slice-process.ts';

export interface SliceLimits {
  readonly slots: number;
  readonly megabytes: number;
  /** For one slice. */
  readonly seconds: number;
}

/** Makes slices on an agent. Each search has processes of its own, which are kept while it lasts. */
export class SliceRunner {
  /** Least recently used first. */
  readonly #idle = new Map<SliceProcess, string>();

  constructor(
    private readonly link: AgentLink,
    private readonly limits: SliceLimits,
  ) {}

  async run(assignment: Assignment<SliceWork>, signal: AbortSignal): Promise<void> {
    const process = this.#reuse(assignment.session) ?? (await this.#start(assignment.session, signal));
    const { seconds, slots } = this.limits;
    const timer = setTimeout(() => process.child.kill(`took more than ${seconds} s`), seconds * 1000);
    const news = await process.run(assignment.work);
    clearTimeout(timer);
    // A slice that was stopped is no fault of its own. Its queue item ends with no news, and is handed out again.
    if (signal.aborted) return;
    if (process.child.alive) this.#idle.set(process, assignment.session);
    if (this.#idle.size > slots) void this.#idle.keys().next().value?.child.kill();
    await this.link.tell(assignment, news);
  }

  #reuse(coordinator: string): SliceProcess | undefined {
    const process = [...this.#idle].find(([{ child }, owner]) => owner === coordinator && child.alive)?.[0];
    if (process !== undefined) this.#idle.delete(process);
    return process;
  }

  async #start(coordinator: string, signal: AbortSignal): Promise<SliceProcess> {
    const brief = unwrap(await this.link.ask(coordinator, { method: 'brief' }, signal)) as SearchBrief;
    signal.throwIfAborted();
    const process = new SliceProcess(brief, {
      megabytes: this.limits.megabytes,
      onQuestion: (question) => this.link.ask(coordinator, question, signal),
    });
    const kill = (): Promise<void> => process.child.kill();
    signal.addEventListener('abort', kill);
    void process.child.ended.then(() => {
      signal.removeEventListener('abort', kill);
      this.#idle.delete(process);
    });
    return process;
  }
}
