import { lstatSync, readdirSync, readFileSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { Disk, DiskEntry } from '../protocol/disk.ts';
import { HeddleError } from '../protocol/error.ts';
import { type Executed, keyOfExecution } from '../protocol/execution.ts';
import type { Bytes } from '../protocol/scalar.ts';
import { execute } from './execute.ts';
import { LetterCase } from './letter-case.ts';
import { isElectronVariable } from './runtime.ts';

/** The largest file that a program may read. */
export const MAX_FILE_BYTES = 256 * 2 ** 20;

/** All that a program can read from outside: its files, environment variables and the output of other executables. */
export interface Inputs extends Disk {
  variable(name: string): string | null;
  variableNames(): readonly string[];
  /** `execution` is an Execution as JSON. */
  execute(execution: string): Executed | null;
}

/** The inputs that were read, and no others. What is missing here is taken not to exist. */
export interface RecordedInputs {
  readonly entries: Readonly<Record<string, DiskEntry>>;
  readonly files: Readonly<Record<string, Bytes>>;
  readonly listings: Readonly<Record<string, readonly string[]>>;
  readonly variables: Readonly<Record<string, string>>;
  /** Null unless the program listed its environment. */
  readonly variableNames: readonly string[] | null;
  /** By `keyOfExecution`. */
  readonly executions?: Readonly<Record<string, Executed>> | undefined;
}

function remember<Value>(seen: Map<string, Value | null>, key: string, look: () => Value | null): Value | null {
  const known = seen.get(key);
  if (known !== undefined) return known;
  const value = look();
  seen.set(key, value);
  return value;
}

function found<Value>(seen: Map<string, Value | null>): Record<string, Value> {
  return Object.fromEntries([...seen].filter((pair): pair is [string, Value] => pair[1] !== null));
}

/** Asks its source each thing once, so that answers stay the same whatever happens to the disk. */
export class RecordingInputs implements Inputs {
  readonly #source: Inputs;
  readonly #entries = new Map<string, DiskEntry | null>();
  readonly #files = new Map<string, Bytes | null>();
  readonly #listings = new Map<string, readonly string[] | null>();
  readonly #variables = new Map<string, string | null>();
  readonly #executions = new Map<string, Executed | null>();
  #variableNames: readonly string[] | null = null;

  constructor(source: Inputs) {
    this.#source = source;
  }

  entry(path: string): DiskEntry | null {
    return remember(this.#entries, path, () => this.#source.entry(path));
  }

  read(path: string): Bytes | null {
    return remember(this.#files, path, () => this.#source.read(path));
  }

  list(path: string): readonly string[] | null {
    return remember(this.#listings, path, () => this.#source.list(path));
  }

  variable(name: string): string | null {
    return remember(this.#variables, name, () => this.#source.variable(name));
  }

  variableNames(): readonly string[] {
    this.#variableNames ??= this.#source.variableNames();
    return this.#variableNames;
  }

  execute(execution: string): Executed | null {
    return remember(this.#executions, keyOfExecution(JSON.parse(execution)), () => this.#source.execute(execution));
  }

  /** For a reader elsewhere, who must not get to run commands here: it has only the output of those that have run. */
  withoutRunning(): Inputs {
    return {
      entry: (path) => this.entry(path),
      read: (path) => this.read(path),
      list: (path) => this.list(path),
      variable: (name) => this.variable(name),
      variableNames: () => this.variableNames(),
      execute: (execution) => this.#executions.get(keyOfExecution(JSON.parse(execution))) ?? null,
    };
  }

  recorded(): RecordedInputs {
    return {
      entries: found(this.#entries),
      files: found(this.#files),
      listings: found(this.#listings),
      variables: found(this.#variables),
      variableNames: this.#variableNames,
      ...(this.#executions.size > 0 && { executions: found(this.#executions) }),
    };
  }
}

function orNull<Value>(look: () => Value): Value | null {
  try {
    return look();
  } catch {
    return null;
  }
}

function typeOf(stats: Stats): DiskEntry['type'] {
  if (stats.isFile()) return 'file';
  if (stats.isDirectory()) return 'directory';
  return stats.isSymbolicLink() ? 'symlink' : 'other';
}

const THIS_MACHINE: Omit<Inputs, 'execute'> = {
  entry(path) {
    const stats = orNull(() => lstatSync(path, { throwIfNoEntry: false }));
    if (!stats) return null;
    const entry = { type: typeOf(stats), size: stats.size, mode: stats.mode & 0o7777, mtimeMs: stats.mtimeMs };
    return entry.type === 'symlink' ? orNull(() => ({ ...entry, target: readlinkSync(path) })) : entry;
  },
  read(path) {
    // A pipe or a device could block for ever.
    const stats = orNull(() => statSync(path));
    if (!stats?.isFile()) return null;
    if (stats.size > MAX_FILE_BYTES) {
      throw new HeddleError(
        'limit',
        `${path} is larger than ${MAX_FILE_BYTES / 2 ** 20} MB, the most that a program may read`,
      );
    }
    return orNull(() => readFileSync(path, 'latin1'));
  },
  list: (path) => orNull(() => readdirSync(path).sort()),
  variable: (name) =>
    Object.hasOwn(process.env, name) && !isElectronVariable(name) ? (process.env[name] ?? null) : null,
  variableNames: () =>
    Object.keys(process.env)
      .filter((name) => !isElectronVariable(name))
      .sort(),
};

/** This machine's disk and environment. */
export class RealInputs extends RecordingInputs {
  /** Only the executables in `allowed` are ever run. */
  constructor(allowed: readonly string[] = []) {
    const letterCase = new LetterCase();
    super({
      ...THIS_MACHINE,
      execute: (execution) => execute(JSON.parse(execution), allowed),
      entry(path) {
        const entry = THIS_MACHINE.entry(path);
        const name = entry && letterCase.storedName(path);
        return name && name !== basename(path) ? { ...entry, name } : entry;
      },
    });
  }
}

function lookUp<Value>(table: Readonly<Record<string, Value>>, key: string): Value | null {
  return Object.hasOwn(table, key) ? table[key] : null;
}

/** The inputs that a package holds. */
export class StoredInputs implements Inputs {
  readonly #recorded: RecordedInputs;

  constructor(recorded: RecordedInputs) {
    this.#recorded = recorded;
  }

  entry(path: string): DiskEntry | null {
    return lookUp(this.#recorded.entries, path);
  }

  read(path: string): Bytes | null {
    return lookUp(this.#recorded.files, path);
  }

  list(path: string): readonly string[] | null {
    return lookUp(this.#recorded.listings, path);
  }

  variable(name: string): string | null {
    return lookUp(this.#recorded.variables, name);
  }

  variableNames(): readonly string[] {
    return this.#recorded.variableNames ?? Object.keys(this.#recorded.variables).sort();
  }

  execute(execution: string): Executed | null {
    return lookUp(this.#recorded.executions ?? {}, keyOfExecution(JSON.parse(execution)));
  }
}
