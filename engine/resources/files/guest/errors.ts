import { getSystemErrorMap } from 'node:util';
import { noteErrorSite } from '../../../guest/core/error-sites.ts';
import { host } from '../../../guest/core/link.ts';

export interface SystemError extends Error {
  errno: number;
  code: string;
  syscall: string;
  path?: string;
  dest?: string;
}

/** How an error names the call that failed, with the paths as the program gave them. */
export type Blame = readonly [syscall: string, path?: string, dest?: string];

/** The numbers of the model's errors on Linux, macOS and Windows, for a program that comes from another of them. */
const PLATFORMS = ['linux', 'darwin', 'win32'];
const NUMBERS: Readonly<Record<string, readonly number[]>> = {
  EACCES: [13, 13, 4092],
  EBADF: [9, 9, 4083],
  EBUSY: [16, 16, 4082],
  EEXIST: [17, 17, 4075],
  EFBIG: [27, 27, 4036],
  EINVAL: [22, 22, 4071],
  EISDIR: [21, 21, 4068],
  ELOOP: [40, 62, 4067],
  EMFILE: [24, 24, 4066],
  ENAMETOOLONG: [36, 63, 4064],
  ENOENT: [2, 2, 4058],
  ENOSPC: [28, 28, 4055],
  ENOTDIR: [20, 20, 4052],
  ENOTEMPTY: [39, 66, 4051],
  EPERM: [1, 1, 4048],
};

let known: Map<string, { errno: number; text: string }> | undefined;

function lookUp(code: string): { errno: number; text: string } {
  const numberOf = (name: string, here: number): number =>
    -(NUMBERS[name]?.[PLATFORMS.indexOf(host.program.platform)] ?? -here);
  known ??= new Map(
    [...getSystemErrorMap()].map(([errno, [name, text]]) => [name, { errno: numberOf(name, errno), text }]),
  );
  return known.get(code) ?? { errno: -4094, text: 'unknown error' };
}

export function systemError(code: string, [syscall, path, dest]: Blame): SystemError {
  const { errno, text } = lookUp(code);
  const paths = (path === undefined ? '' : ` '${path}'`) + (dest === undefined ? '' : ` -> '${dest}'`);
  const error: SystemError = Object.assign(new Error(`${code}: ${text}, ${syscall}${paths}`), { errno, code, syscall });
  noteErrorSite(error);
  if (path !== undefined) error.path = path;
  if (dest !== undefined) error.dest = dest;
  return error;
}

/** An error that Node's own checks in `rm` and `cp` raise. `code` is Node's, and `cause` the system's. */
export function checkError(code: string, title: string, cause: string, detail: string, blame: Blame): SystemError {
  const [syscall, path] = blame;
  const errno = -lookUp(cause).errno;
  const error = new Error(`${title}: ${syscall} returned ${cause} (${detail}) ${path}`);
  Object.defineProperty(error, 'name', { value: 'SystemError', writable: true, configurable: true });
  const info = { code: cause, message: detail, path, syscall, errno };
  return Object.assign(error, { code, info, errno, syscall, path });
}

export function codeOf(error: unknown): string | undefined {
  return (error as Partial<SystemError> | null)?.code;
}
