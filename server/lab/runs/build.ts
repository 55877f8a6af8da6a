import { Engine } from '../../../engine/hosts/engine.ts';
import { GatewayThread } from '../../../engine/hosts/gateway.ts';
import { type Inputs, RealInputs, type RecordedInputs, StoredInputs } from '../../../engine/hosts/inputs.ts';
import { Inspector } from '../../../engine/hosts/inspector.ts';
import type { DiskEntry } from '../../../engine/protocol/disk.ts';
import { HeddleError } from '../../../engine/protocol/error.ts';
import type { ServiceOptions } from '../../../engine/protocol/gateway.ts';
import { type Pacing, withPacing } from '../../../engine/protocol/pacing.ts';
import type { Program } from '../../../engine/protocol/program.ts';
import type { Bytes } from '../../../engine/protocol/scalar.ts';
import type { ReplayPackage } from '../../../engine/replay/package.ts';
import { decodePackage } from '../../../engine/replay/package-reader.ts';
import type { BuildId, BuildRecord } from '../calls.ts';

type DiskRecord = Extract<BuildRecord, { kind: 'disk' }>;

/** What a build has read before, whatever has happened to the disk since; and the disk for anything new. */
class KeptInputs extends RealInputs {
  readonly missing: Set<string>;
  readonly #before: RecordedInputs;
  readonly #stored: StoredInputs;

  constructor({ inputs, missing }: DiskRecord) {
    super();
    this.missing = new Set(missing);
    this.#before = inputs;
    this.#stored = new StoredInputs(inputs);
  }

  override entry(path: string): DiskEntry | null {
    const entry = this.missing.has(path) ? null : (this.#stored.entry(path) ?? super.entry(path));
    if (entry === null) this.missing.add(path);
    return entry;
  }

  override read(path: string): Bytes | null {
    return this.#stored.read(path) ?? super.read(path);
  }

  override list(path: string): readonly string[] | null {
    return this.#stored.list(path) ?? super.list(path);
  }

  override recorded(): RecordedInputs {
    const [before, since] = [this.#before, super.recorded()];
    return {
      entries: { ...before.entries, ...since.entries },
      files: { ...before.files, ...since.files },
      listings: { ...before.listings, ...since.listings },
      variables: { ...before.variables, ...since.variables },
      executions: before.executions,
      variableNames: since.variableNames ?? before.variableNames,
    };
  }
}

export function hasChanged(record: BuildRecord): boolean {
  if (record.kind === 'package') return false;
  const disk = new RealInputs();
  const { files, listings, entries } = record.inputs;
  return (
    record.missing.some((path) => disk.entry(path) !== null) ||
    Object.entries(entries).some(
      ([path, { type, target }]) => disk.entry(path)?.type !== type || disk.entry(path)?.target !== target,
    ) ||
    Object.entries(listings).some(([path, names]) => disk.list(path)?.join('/') !== names.join('/')) ||
    Object.entries(files).some(([path, bytes]) => disk.read(path) !== bytes)
  );
}

/** One program with fixed inputs. Its engines are the only way to run its code, and a package's need trust. */
export class Build {
  readonly program: Program;
  readonly pkg: ReplayPackage | undefined;
  trusted: boolean;
  /** Set once the user has let its program reach its real services. */
  services: ServiceOptions | undefined;
  readonly #inputs: KeptInputs | StoredInputs;
  readonly #engines = new Map<Pacing, Engine>();
  readonly #inspectors = new Map<Engine, Inspector>();

  constructor(
    readonly id: BuildId,
    record: BuildRecord,
  ) {
    if (record.kind === 'package') {
      this.pkg = decodePackage(record.bytes, record.label);
      this.program = this.pkg.program;
      this.#inputs = new StoredInputs(this.pkg.inputs);
    } else {
      this.program = record.program;
      this.#inputs = new KeptInputs(record);
    }
    this.trusted = record.kind === 'disk' || record.trusted;
    this.services = record.kind === 'package' ? record.services : undefined;
  }

  /** For running the program's code. */
  get inputs(): Inputs {
    if (!this.trusted)
      throw new HeddleError('unauthorized', 'This needs to run the package’s code, which has not been allowed.');
    return this.#inputs;
  }

  /** Threads make different requests under each pacing, so each has an engine, and thread trees, of its own. */
  engine(pacing: Pacing): Engine {
    const engine = this.#engines.get(pacing) ?? new Engine(withPacing(this.program, pacing), this.inputs);
    this.#engines.set(pacing, engine);
    return engine;
  }

  /** Undefined if the program has no real services. Throws if it has, and they have not been allowed. */
  requireServices(): ServiceOptions | undefined {
    const { connect } = this.program;
    if (connect === undefined || this.services !== undefined) return this.services;
    throw new HeddleError(
      'unauthorized',
      `A new schedule needs the real ${connect.join(' and ')}, which has not been allowed.`,
    );
  }

  /** Lends a gateway to the program's real services, if it has any. Their connections are closed afterwards. */
  withGateway<Result>(use: (gateway: GatewayThread | undefined) => Result): Result {
    const services = this.requireServices();
    // A package's own folder may not exist here.
    const gateway = services && new GatewayThread(services, process.cwd());
    try {
      if (gateway !== undefined) gateway.keepsTime = true;
      return use(gateway);
    } finally {
      gateway?.close();
    }
  }

  inspector(pacing: Pacing): Inspector {
    const engine = this.engine(pacing);
    const inspector = this.#inspectors.get(engine) ?? new Inspector(engine);
    this.#inspectors.set(engine, inspector);
    return inspector;
  }

  recorded(): RecordedInputs {
    return this.pkg?.inputs ?? (this.#inputs as KeptInputs).recorded();
  }

  record(): BuildRecord | null {
    if (!(this.#inputs instanceof KeptInputs)) return null;
    return { kind: 'disk', program: this.program, inputs: this.recorded(), missing: [...this.#inputs.missing] };
  }

  /** A file's text as the program read it, or null if it has not. */
  source(path: string): string | null {
    const bytes = new StoredInputs(this.recorded()).read(path);
    return bytes === null ? null : Buffer.from(bytes, 'latin1').toString('utf8');
  }

  /** Ends its hosts. They start again when they are needed. */
  closeHosts(): void {
    for (const engine of this.#engines.values()) engine.close();
    for (const inspector of this.#inspectors.values()) inspector.close();
    this.#inspectors.clear();
  }
}
