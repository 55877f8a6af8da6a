import { named } from '../core/errors.ts';
import { host } from '../core/link.ts';
import { fileURLToPath, isForeign, pathToFileURL } from '../core/paths.ts';
import { realModule } from '../loader/real-modules.ts';
import { type Exports, type Fn, overlay } from './overlay.ts';

// `path` and `url` as they are on the program's platform.

const isWindows = (): boolean => host.program.platform === 'win32';

export const pathModule = (): Exports => realModule(isWindows() ? 'path/win32' : 'path/posix');

const foreignUrl = overlay<Record<string, Fn>>('url', (url) => ({
  fileURLToPath: named('fileURLToPath', fileURLToPath),
  pathToFileURL: named('pathToFileURL', pathToFileURL),
  fileURLToPathBuffer: (from: unknown, options?: { windows?: boolean }) =>
    url.fileURLToPathBuffer(from, { windows: options?.windows ?? isWindows() }),
}));

export const urlModule = (): Exports => (isForeign() ? foreignUrl() : realModule('url'));
