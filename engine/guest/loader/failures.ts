import type { Location } from '../../protocol/source.ts';
import { coded } from '../core/errors.ts';
import { locationOf, syntaxLocationOf } from './stack.ts';

export interface LoadError {
  readonly code: 'syntax' | 'not-found';
  readonly message: string;
  readonly location?: Location;
}

const NOT_FOUND = new Set([
  'MODULE_NOT_FOUND',
  'ERR_MODULE_NOT_FOUND',
  'ERR_PACKAGE_PATH_NOT_EXPORTED',
  'ERR_PACKAGE_IMPORT_NOT_DEFINED',
  'ERR_UNSUPPORTED_DIR_IMPORT',
  'ERR_UNKNOWN_BUILTIN_MODULE',
  'ERR_UNKNOWN_FILE_EXTENSION',
  'ERR_UNSUPPORTED_ESM_URL_SCHEME',
  'ERR_INVALID_MODULE_SPECIFIER',
  'ERR_INVALID_PACKAGE_TARGET',
]);

const MALFORMED = new Set([
  'ERR_INVALID_PACKAGE_CONFIG',
  'ERR_IMPORT_ATTRIBUTE_MISSING',
  'ERR_IMPORT_ASSERTION_TYPE_MISSING',
  'ERR_IMPORT_ATTRIBUTE_TYPE_INCOMPATIBLE',
]);

export function loadFailure(code: string, message: string, Kind: ErrorConstructor = Error): Error {
  return coded(new Kind(message), code);
}

export function codeOf(error: unknown): string {
  const code = typeof error === 'object' && error !== null ? (error as { code?: unknown }).code : undefined;
  return typeof code === 'string' ? code : '';
}

export function isNotFound(error: unknown): boolean {
  return codeOf(error).endsWith('MODULE_NOT_FOUND');
}

/** Says whether `error`, which may be a clone from another thread, means that the program could not be loaded. */
export function loadErrorOf(error: unknown): LoadError | undefined {
  const place = syntaxLocationOf(error);
  if (place) return { code: 'syntax', message: (error as Error).message, location: place };
  const code = codeOf(error);
  if (!NOT_FOUND.has(code) && !MALFORMED.has(code)) return undefined;
  const [message] = String((error as Error).message).split('\n');
  return { code: MALFORMED.has(code) ? 'syntax' : 'not-found', message, location: locationOf(error) };
}
