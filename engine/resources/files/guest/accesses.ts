import { host } from '../../../guest/core/link.ts';
import { pathKey, relative, resolve } from '../../../guest/core/paths.ts';
import type { CallAccesses, ResourceAccess } from '../../../guest/core/resource.ts';
import { brief } from '../../../guest/inspect/preview.ts';
import { type FileCall, type FileResult, OPEN } from '../calls.ts';

const LONGEST = 60;

function contents(bytes: string): string {
  return brief(Buffer.from(bytes.slice(0, LONGEST), 'latin1').toString() + (bytes.length > LONGEST ? '…' : ''));
}

function fileName(path: string): string {
  const near = relative(host.program.cwd, path);
  return near === '' || near.startsWith('..') ? path : near;
}

/** What a system call does to the contents or the existence of files. */
function accessesOf(call: FileCall): ResourceAccess[] {
  const effect = (write: boolean, value: string, path = call.path): ResourceAccess[] => {
    if (path === '') return [];
    const target = resolve(path);
    return [{ target: pathKey(target), name: fileName(target), write, value }];
  };
  switch (call.op) {
    case 'open':
      if (call.flags & OPEN.truncate) return effect(true, "''");
      return call.flags & OPEN.exclusive ? effect(true, 'created') : [];
    case 'write':
      return effect(true, contents(call.bytes));
    case 'truncate':
      return effect(true, `${call.length} bytes`);
    case 'mkdir':
    case 'symlink':
      return effect(true, 'created');
    case 'unlink':
    case 'rmdir':
      return effect(true, 'removed');
    case 'rename':
      return [...effect(true, 'removed'), ...effect(true, `what was ${fileName(call.path)}`, call.to)];
    case 'link':
    case 'endCopy':
      return effect(true, `a copy of ${fileName(call.path)}`, call.to);
    case 'read':
    case 'size':
    case 'stat':
    case 'type':
    case 'access':
    case 'readdir':
      return effect(false, '');
    default:
      return [];
  }
}

/** What a call that reads found. */
function describeResult(call: FileCall, result: FileResult): string {
  if ('error' in result) return result.error === 'ENOENT' ? 'missing' : result.error;
  if (call.op === 'read') return contents(result.value as string);
  if (call.op === 'size') return `${result.value} bytes`;
  return 'exists';
}

export const fileAccesses: CallAccesses<FileCall, FileResult> = { of: accessesOf, found: describeResult };
