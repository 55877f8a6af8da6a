import type { Definition } from '../../protocol/resource.ts';
import { COUNT, either, FLAG, NUMBER, nullable, optional, TEXT, tagged } from '../../protocol/shape.ts';
import { changesFiles, type FileCall } from './calls.ts';

const PATH = { path: TEXT };
const OPENED = { ...PATH, fd: either(NUMBER, TEXT) };
const TARGET = { ...PATH, fd: optional(OPENED.fd), follow: optional(FLAG) };
const TWO_PATHS = { ...PATH, to: TEXT };

/** A program may pass any number, and one that is not finite is stored as null. */
const ANY_NUMBER = nullable(NUMBER) as typeof NUMBER;

const COST = 50;

export const FILES: Definition<FileCall> = {
  name: 'file',
  shape: tagged<FileCall, 'op'>('op', {
    open: { ...PATH, flags: NUMBER, mode: NUMBER, as: optional(TEXT), spared: optional(FLAG) },
    number: OPENED,
    close: OPENED,
    read: { ...OPENED, length: ANY_NUMBER, position: ANY_NUMBER },
    write: { ...OPENED, bytes: TEXT, position: ANY_NUMBER, atEnd: optional(FLAG) },
    truncate: { ...OPENED, length: ANY_NUMBER },
    sync: OPENED,
    size: OPENED,
    beginCopy: { ...TWO_PATHS, exclusive: FLAG, as: TEXT },
    endCopy: { ...OPENED, to: TEXT },
    stat: TARGET,
    type: { ...PATH, follow: FLAG },
    chmod: { ...TARGET, mode: NUMBER },
    chown: { ...TARGET, uid: NUMBER, gid: NUMBER },
    utimes: { ...TARGET, atimeMs: ANY_NUMBER, mtimeMs: ANY_NUMBER },
    access: { ...PATH, mode: COUNT },
    mkdir: { ...PATH, mode: NUMBER },
    rmdir: PATH,
    readdir: { ...PATH, types: FLAG },
    unlink: PATH,
    rename: TWO_PATHS,
    link: TWO_PATHS,
    symlink: { ...PATH, target: TEXT },
    readlink: PATH,
    realpath: { ...PATH, keepsCase: optional(FLAG) },
    watch: { ...PATH, as: TEXT },
    unwatch: { ...PATH, watch: TEXT },
  }),
  // Logs hold stack traces. What is read back is in the hash, as an answer.
  hashesPayloads: false,
  traits: (call) => ({
    label: call.op,
    subject: call.path,
    payload: call.op === 'write' ? call.bytes : '',
    observesOnly: !changesFiles(call) && call.op !== 'watch' && call.op !== 'unwatch',
    cost: COST,
  }),
  // The names are those of `Part` in model/layer.ts.
  carriesData: (name) => name.startsWith('file:data:') || name.startsWith('file:entry:'),
  isLook: (name) => name.startsWith('file:listed:'),
};
