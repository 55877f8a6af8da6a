import { copyFileSync, mkdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import type { z } from 'zod';
import { HeddleError } from '../../engine/protocol/error.ts';
import { writeAtomically } from '../../engine/storage/atomic-write.ts';
import { DEFAULT_PREFERENCES, EMPTY_FOLDER } from '../contract/defaults.ts';
import {
  type Draft,
  draftSchema,
  type FolderState,
  folderFields,
  type Preferences,
  preferenceFields,
  type Recent,
  recentSchema,
  STATE_VERSION,
} from '../contract/state.ts';

const MAX_RECENTS = 12;

interface Contents {
  preferences: Preferences;
  recents: Recent[];
  /** By the folder's path. */
  folders: Record<string, FolderState>;
  /** By the file's path. */
  drafts: Record<string, Draft>;
}

/** Where the IDE keeps its own files: `HEDDLE_HOME`, or the platform's usual place. */
export function homeFolder(): string {
  const { HEDDLE_HOME, APPDATA, XDG_STATE_HOME } = process.env;
  if (HEDDLE_HOME) return HEDDLE_HOME;
  if (process.platform === 'win32') return join(APPDATA ?? homedir(), 'Heddle');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Application Support', 'Heddle');
  return join(XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'heddle');
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Reads a file's parts one by one, keeping those that are valid and noting whether any was not. */
class Salvage {
  lossy = false;

  value<T>(schema: z.ZodType<T>, raw: unknown): T | undefined {
    const result = schema.safeParse(raw);
    if (!result.success && raw !== undefined) this.lossy = true;
    return result.data;
  }

  record(raw: unknown): Record<string, unknown> {
    if (!isRecord(raw) && raw !== undefined) this.lossy = true;
    return isRecord(raw) ? raw : {};
  }

  fields<T extends object>(schemas: Record<keyof T, z.ZodType>, defaults: T, raw: unknown): T {
    const given = this.record(raw);
    const entries = Object.entries<z.ZodType>(schemas).map(([name, schema]) => [
      name,
      this.value(schema, given[name]) ?? defaults[name as keyof T],
    ]);
    return Object.fromEntries(entries);
  }

  contents(raw: Record<string, unknown>): Contents {
    const folders = Object.entries(this.record(raw.folders));
    const drafts = Object.entries(this.record(raw.drafts)).map(([file, draft]) => [
      file,
      this.value(draftSchema, draft),
    ]);
    const recents: unknown[] = Array.isArray(raw.recents) ? raw.recents : [];
    return {
      preferences: this.fields(preferenceFields, DEFAULT_PREFERENCES, raw.preferences),
      recents: recents.flatMap((recent) => this.value(recentSchema, recent) ?? []),
      folders: Object.fromEntries(folders.map(([root, kept]) => [root, this.fields(folderFields, EMPTY_FOLDER, kept)])),
      drafts: Object.fromEntries(drafts.filter(([, draft]) => draft !== undefined)),
    };
  }
}

/**
 * What the IDE keeps between starts. Every change rereads the file first, so two running IDEs keep each other's
 * changes.
 */
export class StateStore {
  readonly #path: string;
  /** What was wrong with the file, for people. */
  warning: string | undefined;

  constructor(home: string) {
    this.#path = join(home, 'ide.json');
  }

  get preferences(): Preferences {
    return this.#read().contents.preferences;
  }

  get recents(): Recent[] {
    return this.#read().contents.recents;
  }

  get drafts(): Record<string, Draft> {
    return this.#read().contents.drafts;
  }

  folder(root: string): FolderState {
    return this.#read().contents.folders[root] ?? EMPTY_FOLDER;
  }

  setPreferences(change: Partial<Preferences>): void {
    this.#update((contents) => Object.assign(contents.preferences, change));
  }

  setFolder(root: string, change: Partial<FolderState>): void {
    this.#update(({ folders }) => {
      folders[root] = { ...(folders[root] ?? EMPTY_FOLDER), ...change };
    });
  }

  setDraft(file: string, draft: Draft | null): void {
    this.#update(({ drafts }) => {
      if (draft === null) delete drafts[file];
      else drafts[file] = draft;
    });
  }

  addRecent(recent: Recent): void {
    this.#update((contents) => {
      const others = contents.recents.filter(({ path }) => path !== recent.path);
      contents.recents = [recent, ...others].slice(0, MAX_RECENTS);
    });
  }

  #read(): { contents: Contents; condition: 'sound' | 'damaged' | 'newer' } {
    const salvage = new Salvage();
    let raw: Record<string, unknown> = {};
    try {
      raw = salvage.record(JSON.parse(readFileSync(this.#path, 'utf8').replace(/^\uFEFF/, '')));
    } catch (error) {
      salvage.lossy = error instanceof SyntaxError;
    }
    const contents = salvage.contents(raw);
    if (typeof raw.version === 'number' && raw.version > STATE_VERSION) {
      this.warning = `${this.#path} is from a newer Heddle, so settings and unsaved work are not being stored.`;
      return { contents, condition: 'newer' };
    }
    if (salvage.lossy) this.warning = `Part of ${this.#path} could not be read. The original is kept as ide.json.bak.`;
    return { contents, condition: salvage.lossy ? 'damaged' : 'sound' };
  }

  #update(change: (contents: Contents) => void): void {
    const { contents, condition } = this.#read();
    if (condition === 'newer') return;
    change(contents);
    try {
      mkdirSync(dirname(this.#path), { recursive: true, mode: 0o700 });
      if (condition === 'damaged') copyFileSync(this.#path, `${this.#path}.bak`);
      writeAtomically(this.#path, `${JSON.stringify({ version: STATE_VERSION, ...contents }, null, 2)}\n`, 0o600);
    } catch (error) {
      throw new HeddleError('io', `Cannot store settings and unsaved work: ${(error as Error).message}`);
    }
  }
}
