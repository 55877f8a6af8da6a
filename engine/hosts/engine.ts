import { Compiler } from '../instrument/compiler.ts';
import { inputChunk } from '../protocol/input.ts';
import { pacingOf, withPacing } from '../protocol/pacing.ts';
import type { Program } from '../protocol/program.ts';
import { type Setting, settingOf } from '../protocol/resource.ts';
import type { Services } from '../protocol/services.ts';
import type { Site, SiteId, SiteTable } from '../protocol/source.ts';
import type { Threads } from '../protocol/threads.ts';
import type { GatewayThread } from './gateway.ts';
import { type HostThread, WorkerHost } from './host.ts';
import type { Inputs } from './inputs.ts';
import { Pool } from './pool.ts';
import { HostedThreads, type TreeOptions } from './threads.ts';
import { adoptTimeZone } from './time-zone.ts';
import { discardSpares, freshWorker } from './workers.ts';

export interface EngineOptions extends TreeOptions {
  readonly gateway?: GatewayThread | undefined;
  /** That of another engine for the same program, whose work is then not done again. */
  readonly compiler?: Compiler | undefined;
}

/** One program, ready to be run by any number of machines: its inputs, its compiled code and its threads. */
export class Engine implements SiteTable {
  readonly program: Program;
  readonly inputs: Inputs;
  readonly services: Services;
  readonly threads: HostedThreads;
  readonly world: Setting & { readonly threads: Threads };
  /** Its maker's to close. Without one, only runs whose replies are recorded can use a service. */
  readonly gateway: GatewayThread | undefined;
  readonly compiler: Compiler;
  readonly #pool = new Pool(() => new WorkerHost(freshWorker()));

  constructor(program: Program, inputs: Inputs, options: EngineOptions = {}) {
    if (adoptTimeZone(program.timeZone)) discardSpares();
    this.program = program;
    this.inputs = inputs;
    this.gateway = options.gateway;
    this.compiler = options.compiler ?? new Compiler();
    this.services = {
      program: () => program,
      entry: (path) => inputs.entry(path),
      read: (path) => inputs.read(path),
      list: (path) => inputs.list(path),
      variable: (name) => inputs.variable(name),
      variableNames: () => inputs.variableNames(),
      execute: (execution) => inputs.execute(execution),
      input: ({ offset, most }) => inputChunk(program.stdin.slice(offset, offset + most), most, true) as string,
      compile: (unit) => this.compiler.compile(withPacing(unit, pacingOf(program))),
      site: (id) => this.site(id) ?? null,
    };
    this.threads = new HostedThreads(this.#pool, this.services, this, options);
    this.world = { threads: this.threads, ...settingOf(program, inputs), gateway: this.gateway?.ask };
  }

  site(id: SiteId): Site | undefined {
    return this.compiler.site(id);
  }

  /** Takes over a host that has been using this engine's services, and so has the program's code warm. */
  adopt(thread: HostThread): void {
    this.#pool.add(new WorkerHost(thread));
  }

  /** Ends every host. The engine can still be used, and then starts new ones. */
  close(): void {
    this.#pool.close();
  }
}
