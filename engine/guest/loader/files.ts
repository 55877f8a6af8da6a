import type * as Fs from 'node:fs';
import { hooks } from '../core/hooks.ts';
import { host, stop } from '../core/link.ts';
import { basename, dirname, join, resolve } from '../core/paths.ts';
import { programFs } from './builtins.ts';

export type FileKind = 'file' | 'directory' | undefined;

/** The files that modules are found in. Symbolic links are followed. */
export interface Files {
  kind(path: string): FileKind;
  /** The path without links, of something that exists. */
  real(path: string): string;
  text(path: string): string | undefined;
}

const MOST_LINKS = 40;

function decode(path: string, bytes: Buffer): string {
  const mark = bytes.length >= 2 ? bytes.readUInt16BE(0) : 0;
  if (mark === 0xfffe || mark === 0xfeff) {
    stop('syntax', `${basename(path)} is UTF-16, which Node does not load: save it as UTF-8`, {
      file: path,
      line: 1,
      column: 1,
    });
  }
  return bytes.toString('utf8').replace(/^\uFEFF/, '');
}

function follow(path: string, links: number): string | undefined {
  const parent = dirname(path);
  if (parent === path) return path;
  const folder = follow(parent, links);
  if (folder === undefined) return undefined;
  const here = join(folder, basename(path));
  const entry = host.services.entry(here);
  if (entry?.type !== 'symlink') return entry ? here : undefined;
  return links < MOST_LINKS ? follow(resolve(folder, entry.target ?? ''), links + 1) : undefined;
}

/** The files as they were when the program started. Reading them takes no step. */
export const startingFiles: Files = {
  kind(path) {
    const real = follow(path, 0);
    const type = real === undefined ? undefined : host.services.entry(real)?.type;
    return type === 'file' || type === 'directory' ? type : undefined;
  },
  real: (path) => follow(path, 0) ?? path,
  text(path) {
    const bytes = this.kind(path) === 'file' ? host.services.read(this.real(path)) : null;
    return bytes === null ? undefined : decode(path, Buffer.from(bytes, 'latin1'));
  },
};

let isReading = false;

/** Whether the present call of `fs` is the loader's own. */
export const isLoaderReading = (): boolean => isReading;

function tryFs<Result>(call: (fs: typeof Fs) => Result): Result | undefined {
  isReading = true;
  try {
    return call(programFs());
  } catch (error) {
    if (hooks.dead) throw error;
    return undefined;
  } finally {
    isReading = false;
  }
}

/** The files as the program has left them so far. Each read is a step. */
export const currentFiles: Files = {
  kind(path) {
    const stats = tryFs((fs) => fs.statSync(path));
    return stats && (stats.isDirectory() ? 'directory' : 'file');
  },
  real: (path) => tryFs((fs) => fs.realpathSync(path)) ?? path,
  text(path) {
    const bytes = tryFs((fs) => fs.readFileSync(path));
    return bytes && decode(path, bytes);
  },
};
