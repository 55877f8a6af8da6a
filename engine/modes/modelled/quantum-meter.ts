import type { Request } from '../../protocol/request.ts';
import type { SiteId } from '../../protocol/source.ts';
import { Meter, type QuantumEnd, type Stop } from './meter.ts';
import { type AccessCall, categoryOf, type RequestResult } from './operation.ts';
import type { ModeSettings } from './settings.ts';
import type { SharingTable } from './sharing-table.ts';

/** The `sharing` builder ends a quantum after this many private accesses in a row. */
const PRIVATE_RUN = 30;

/** After this many rereads a thread has started to spin. */
const STARTS_SPINNING = 4;
/** After this many it is taken to spin for the rest of its quantum, which is then not run. */
const KEEPS_SPINNING = 64;
/** A long spin may be a loop that ends by itself, so it gets longer quanta, up to this many rereads. */
const MOST_REREADS = 256;

export const followsSync = ({ builder }: ModeSettings): boolean => builder.startsWith('sync');
export const followsSharing = ({ builder }: ModeSettings): boolean => builder.endsWith('sharing');
export const needsTable = (settings: ModeSettings): boolean => settings.mode === 'shtab' || followsSharing(settings);

/** What a meter knows beyond its own thread. */
export interface Surroundings {
  readonly table: SharingTable;
  /** The sharing table's entry for memory that is private to this thread. */
  readonly owner: number;
  /** The sites whose requests a guard wants to see. */
  readonly guarded: ((site: SiteId) => boolean) | undefined;
}

/** The meter of every mode but `turns`: the four builders, and the sharing table. */
export class QuantumMeter extends Meter {
  readonly #sync: boolean;
  readonly #sharing: boolean;
  readonly #table: SharingTable | undefined;
  #rereads = 0;
  /** Private accesses since a shared one, or -1 if this quantum has had no shared one. */
  #privateRun = -1;

  constructor(
    private readonly settings: ModeSettings,
    private readonly around: Surroundings,
  ) {
    super(settings.quantum);
    this.#sync = followsSync(settings);
    this.#sharing = followsSharing(settings);
    this.#table = needsTable(settings) ? around.table : undefined;
  }

  watches(ticks: number): boolean {
    return this.#sharing || this.around.guarded !== undefined || this.spin.watches(ticks + this.spent);
  }

  admit(request: Request, ticks: number): QuantumEnd | 'token' | undefined {
    if (this.room(ticks) <= 0) return 'full';
    const category = categoryOf(request);
    if (category === 'free') return undefined;
    // The statistics call this end `file`, whatever the resource.
    if (request.kind === 'call' && this.#sync && this.room(ticks) < this.size) return 'file';
    if (this.holding) return undefined;
    if (category === 'call' || category === 'futex' || this.around.guarded?.(request.site)) return 'token';
    const restricted = this.settings.mode === 'shtab';
    return restricted && !this.around.table.permits(this.around.owner, request as AccessCall) ? 'token' : undefined;
  }

  note(request: Request, ticks: number, result: RequestResult): QuantumEnd | undefined {
    const category = categoryOf(request);
    if (category === 'free') {
      return this.#sync && request.kind === 'hint' && this.locks.hint(request.hint) ? 'unlock' : undefined;
    }
    const repeat = this.count(request, category, ticks, result);
    const leftSharing = (category === 'plain' || category === 'atomic') && this.#touch(request as AccessCall);
    if (category === 'atomic' && this.#sync && this.locks.access(request as AccessCall, result)) return 'unlock';
    if (repeat && this.#spunEnough()) return 'spin';
    return leftSharing ? 'sharing' : undefined;
  }

  override close(end: QuantumEnd, ticks: number): Stop {
    const stop = super.close(end, ticks);
    if (end === 'full') this.spin.probe(this.start);
    this.#rereads = 0;
    this.#privateRun = -1;
    return stop;
  }

  /** Sets the size of quanta, between two of them. */
  resize(quantum: number): void {
    this.size = quantum;
  }

  /** A meter for running the next quantum on trial. It must never be given the token. */
  fork(): QuantumMeter {
    const fork = new QuantumMeter(this.settings, this.around);
    fork.copyFrom(this);
    return fork;
  }

  #spunEnough(): boolean {
    this.#rereads = Math.min(this.#rereads + 1, this.spin.repeats);
    const least = this.#sync ? STARTS_SPINNING : KEEPS_SPINNING;
    return this.#rereads >= Math.min(MOST_REREADS, Math.max(least, this.spin.repeats / 8));
  }

  /** Updates the sharing table, and returns whether the thread has now done with shared data. */
  #touch(call: AccessCall): boolean {
    const table = this.#table;
    if (table === undefined) return false;
    const { owner } = this.around;
    if (this.#sharing) {
      if (table.isShared(owner, call)) this.#privateRun = 0;
      else if (this.#privateRun >= 0) this.#privateRun++;
    }
    if (this.holding) table.claim(owner, call);
    return this.#privateRun >= PRIVATE_RUN;
  }
}
