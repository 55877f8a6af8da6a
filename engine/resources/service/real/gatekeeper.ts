import { HeddleError } from '../../../protocol/error.ts';
import type { Answered, Question, Wait } from '../../../protocol/gateway.ts';
import type { GatewayData } from '../../../protocol/gateway-thread.ts';
import type { ServiceCall } from '../calls.ts';
import { runReset } from './reset.ts';
import { Service } from './service.ts';
import { Visit } from './visit.ts';

/** Lets one run at a time through to the services, and clears up between two. */
export class Gatekeeper {
  readonly #services: ReadonlyMap<string, Service>;
  #visit: Visit | undefined;
  #ticket = 0;

  constructor(private readonly data: GatewayData<unknown>) {
    this.#services = new Map(data.options.connect.map((via) => [via, new Service(via)]));
  }

  async answer({ call, now, ticket }: Question, keepsTime: boolean): Promise<Answered> {
    if (ticket === undefined) await this.#begin(keepsTime);
    else if (ticket !== this.#ticket)
      throw new HeddleError('internal', 'A run went on from a snapshot, and a real service has none');
    this.#ticket++;
    const reply = await (this.#visit as Visit).answer(call as ServiceCall | Wait, now);
    return { reply, ticket: this.#ticket };
  }

  async close(): Promise<Answered> {
    await this.#endVisit();
    for (const service of this.#services.values()) service.close();
    return { reply: { to: 'close', received: [] }, ticket: ++this.#ticket };
  }

  async #begin(keepsTime: boolean): Promise<void> {
    await this.#endVisit();
    const { options, cwd, env } = this.data;
    if (options.reset !== undefined) await runReset(options.reset, cwd, env);
    this.#visit = new Visit(this.#services, keepsTime, options.password);
  }

  async #endVisit(): Promise<void> {
    const visit = this.#visit;
    this.#visit = undefined;
    await visit?.end();
    for (const service of this.#services.values()) service.endRun();
  }
}
