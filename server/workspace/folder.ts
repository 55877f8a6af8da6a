import { createHash } from 'node:crypto';
import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { HeddleError } from '../../engine/protocol/error.ts';
import { writeAtomically } from '../../engine/storage/atomic-write.ts';
import type { FileEntry, FileText, SaveResult } from '../contract/index.ts';

const MAX_TEXT_BYTES = 8 << 20;
const MAX_WALKED = 20_000;
const NEVER_LISTED = new Set(['.git', '.DS_Store']);

const versionOf = (bytes: Uint8Array | string): string => createHash('sha256').update(bytes).digest('hex').slice(0, 32);

/** The opened folder. Every path is resolved, symlinks included, and refused unless it ends up inside. */
export class Folder {
  readonly root: string;

  constructor(root: string) {
    this.root = realpathSync(root);
  }

  contains(path: string): boolean {
    const inner = relative(this.root, path);
    return inner !== '..' && !inner.startsWith(`..${sep}`) && !isAbsolute(inner);
  }

  /** The real path of `path`, which need not exist yet. */
  resolve(path: string): string {
    const outside = new HeddleError('unauthorized', `${path} is outside the opened folder`);
    const missing: string[] = [];
    let existing = resolve(this.root, path);
    if (path.includes('\0') || !this.contains(existing)) throw outside;
    while (lstatSync(existing, { throwIfNoEntry: false }) === undefined) {
      missing.unshift(basename(existing));
      existing = dirname(existing);
    }
    // A link that leads nowhere could be made to lead anywhere.
    if (!existsSync(existing)) throw outside;
    const real = join(realpathSync(existing), ...missing);
    if (!this.contains(real)) throw outside;
    return real;
  }

  list(path: string): FileEntry[] {
    const folder = this.resolve(path);
    const entries: FileEntry[] = [];
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const { name } = entry;
      const kind = entry.isSymbolicLink() ? this.#follow(join(folder, name)) : entry;
      if (NEVER_LISTED.has(name) || !(kind?.isFile() || kind?.isDirectory())) continue;
      entries.push({ name, path: resolve(this.root, path, name), folder: kind.isDirectory() });
    }
    return entries.sort((a, b) => Number(b.folder) - Number(a.folder) || a.name.localeCompare(b.name));
  }

  /** The project's own files, nearest first, up to a cap. Links and `node_modules` are not entered. */
  walk(): string[] {
    const files: string[] = [];
    const queue = [this.root];
    for (const folder of queue) {
      if (files.length + queue.length > MAX_WALKED) break;
      try {
        for (const entry of readdirSync(folder, { withFileTypes: true })) {
          const skipped = entry.name === 'node_modules' || (entry.name.startsWith('.') && entry.name !== '.heddle');
          if (entry.isFile()) files.push(join(folder, entry.name));
          else if (entry.isDirectory() && !skipped) queue.push(join(folder, entry.name));
        }
      } catch {
        // A folder that cannot be read has no files to offer.
      }
    }
    return files;
  }

  read(path: string): FileText {
    const real = this.resolve(path);
    const status = statSync(real, { throwIfNoEntry: false });
    if (!status?.isFile()) throw new HeddleError('not-found', `There is no file at ${path}`);
    if (status.size > MAX_TEXT_BYTES) throw new HeddleError('limit', `${basename(path)} is too large to edit here`);
    const bytes = readFileSync(real);
    const text = bytes.toString('utf8');
    // Saving text that did not decode exactly would change bytes that nobody edited.
    if (bytes.includes(0) || !Buffer.from(text).equals(bytes)) {
      throw new HeddleError('unsupported', `${basename(path)} is not UTF-8 text`);
    }
    return { text, version: versionOf(bytes) };
  }

  /** Null if there is no such file. */
  version(path: string): string | null {
    const real = this.resolve(path);
    return statSync(real, { throwIfNoEntry: false })?.isFile() ? versionOf(readFileSync(real)) : null;
  }

  /** Writes only if the file is still at version `base` (null: still absent). */
  save(path: string, data: string | Uint8Array, base: string | null): SaveResult {
    const real = this.resolve(path);
    const current = this.version(path);
    if (current !== base) return { saved: false, version: current };
    const mode = current === null ? undefined : statSync(real).mode & 0o7777;
    if (mode !== undefined && (mode & 0o222) === 0) throw new HeddleError('io', `${basename(path)} is read-only`);
    writeAtomically(real, data, mode);
    return { saved: true, version: versionOf(data) };
  }

  #follow(link: string): { isFile(): boolean; isDirectory(): boolean } | undefined {
    try {
      return statSync(this.resolve(link));
    } catch {
      return undefined;
    }
  }
}
