import type { Words } from '../../protocol/resource.ts';
import type { Bytes } from '../../protocol/scalar.ts';
import { baseName, bytesLabel, bytesText, plural, shorten, unescaped } from '../../protocol/wording.ts';
import {
  changesFiles,
  eventTypeOf,
  type FileCall,
  type FileResult,
  type FileStatus,
  type Listing,
  type Notice,
  OPEN,
} from './calls.ts';

const LONGEST_NAME = 32;

const QUIET: ReadonlySet<FileCall['op']> = new Set(['number', 'size', 'sync', 'realpath', 'readlink']);
const PLUMBING: ReadonlySet<FileCall['op']> = new Set(['close', 'number', 'sync', 'unwatch']);

export const FILE_WORDS: Words<FileCall, FileResult> = {
  name: 'file',
  noun: 'file',
  action: fileAction,
  intent: (call) => thirdPerson(fileAction(call)),
  told,
  subjects: (call) => [call.path, 'to' in call ? call.to : ''].map(baseName),
  value,
  finding,
  received: (notices) => received(notices as readonly Notice[]),
  errorOf: (result) => ('error' in result ? result.error : undefined),
  isExistence: (name) => /^file:(entry|descriptor):/.test(name),
  isQuiet: ({ op }) => QUIET.has(op),
  isRoutine: ({ op }, changes) => op === 'close' || op === 'unwatch' || (op === 'open' && !changes),
  isPlumbing: ({ op }) => PLUMBING.has(op),
  isCheck: ({ op }) => op !== 'read',
  contents,
  isEmptying: (call) => call.op === 'open' && (call.flags & OPEN.truncate) !== 0,
};

const MOST_NOTICES = 3;

function received(notices: readonly Notice[]): string {
  const told = notices.slice(0, MOST_NOTICES).map((notice) => `'${eventTypeOf(notice)}' for ${notice.name}`);
  if (notices.length > told.length) told.push(`${notices.length - told.length} more`);
  return `hears from fs.watch: ${told.join(', ')}`;
}

function contents(call: FileCall): { name: string; replaces: boolean } | undefined {
  if (call.op === 'rename') return { name: `file ${call.to}`, replaces: true };
  return call.op === 'read' && call.path !== '' ? { name: `file ${call.path}`, replaces: false } : undefined;
}

function value(call: FileCall, result: FileResult, longest: number): string {
  if ('error' in result) return result.error;
  if (call.op === 'read') return bytesLabel(result.value as Bytes, longest);
  if (call.op === 'write') return bytesLabel(call.bytes, longest);
  if (call.op === 'open') return call.flags & OPEN.truncate ? '""' : call.flags & OPEN.create ? 'create' : '';
  return changesFiles(call) ? call.op : '';
}

function finding({ op }: FileCall, result: FileResult, longest: number): string | undefined {
  if (op === 'read') return undefined;
  if ('error' in result) return result.error;
  if (op === 'size' || op === 'stat') return `${op === 'size' ? result.value : (result.value as FileStatus).size} B`;
  return op === 'readdir' ? shorten(`[${(result.value as Listing).names.join(', ')}]`, longest) : 'found';
}

function thirdPerson(action: string): string {
  return action
    .replace(/^open and empty/, 'opens and empties')
    .replace(/^(mkdir|rmdir|unlink) /, (_, verb) => (verb === 'mkdir' ? 'makes the folder ' : 'removes '))
    .replace(/^stat /, 'looks at ')
    .replace(/^watch /, 'watches ')
    .replace(/^(copy|empty) /, (_, verb) => `${verb.slice(0, -1)}ies `)
    .replace(/^(\w*[^s\s]) /, '$1s ');
}

function told(call: FileCall, result: FileResult): string {
  const action = fileAction(call);
  if (call.op === 'access' || call.op === 'type' || call.op === 'stat') {
    const name = action.slice(action.indexOf(' ') + 1);
    if ('error' in result && result.error === 'ENOENT') return `finds no ${name}`;
    if ('value' in result && call.op !== 'stat') return `finds ${name}`;
  }
  if ('error' in result) return `fails to ${action} (${result.error})`;
  const text = thirdPerson(action);
  if (call.op === 'read') return text.replace('reads', () => `reads ${bytesText(result.value as Bytes)} from`);
  if (call.op === 'write' && result.value !== null)
    return `${text}, but only ${plural(result.value as number, 'byte')}`;
  return call.op === 'size' ? `${text}: ${plural(result.value as number, 'byte')}` : text;
}

/** Long names, which are mostly hashes, are cut short. */
function fileAction(call: FileCall): string {
  const long = [call.path, 'to' in call ? call.to : ''].map(baseName).filter(({ length }) => length > LONGEST_NAME);
  const cut = (text: string, name: string): string => text.replace(name, () => `${name.slice(0, 8)}…${name.slice(-6)}`);
  return long.sort((a, b) => b.length - a.length).reduce(cut, unescaped(describeFileCall(call)));
}

/** A call in a few words, such as `write "42" to count.txt`. Files go by their last name. */
function describeFileCall(call: FileCall): string {
  const file = call.path === '' && 'fd' in call ? `descriptor ${call.fd}` : lastName(call.path);
  switch (call.op) {
    case 'open':
      return describeOpen(call.flags, file);
    case 'number':
      return `get the descriptor of ${file}`;
    case 'write':
      return `write ${describeBytes(call.bytes)} to ${file}`;
    case 'truncate':
      return `truncate ${file} to ${call.length} bytes`;
    case 'size':
      return `get the size of ${file}`;
    case 'type':
    case 'access':
      return `check ${file}`;
    case 'beginCopy':
      return `empty ${lastName(call.to)} to copy ${file}`;
    case 'endCopy':
      return `copy ${file} to ${lastName(call.to)}`;
    case 'utimes':
      return `set the times of ${file}`;
    case 'unwatch':
      return `stop watching ${file}`;
    case 'readdir':
      return `list ${file}`;
    case 'rename':
      return `rename ${file} to ${lastName(call.to)}`;
    case 'link':
      return `link ${lastName(call.to)} to ${file}`;
    case 'symlink':
      return `symlink ${file} to ${call.target}`;
    default:
      return `${call.op} ${file}`;
  }
}

function describeOpen(flags: number, file: string): string {
  if (flags & OPEN.create && flags & OPEN.exclusive) return `create ${file} exclusively`;
  if (flags & OPEN.truncate) return `open and empty ${file}`;
  return flags & OPEN.append ? `open ${file} to append` : `open ${file}`;
}

function describeBytes(bytes: Bytes): string {
  const readable = bytes.length <= 40 && /^[\t\n\r -~]*$/.test(bytes);
  return readable ? JSON.stringify(bytes) : `${bytes.length} bytes`;
}

function lastName(path: string): string {
  return path.split(/[\\/]/).findLast((name) => name !== '') ?? path;
}
