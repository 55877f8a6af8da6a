import type { Movable } from '../../../guest/core/resource.ts';
import { dataCloneError } from '../../../guest/messaging/encode.ts';
import type { OpenFile } from '../calls.ts';
import { Opened } from './descriptor.ts';
import { FileHandle } from './handle.ts';

/** Threads share their descriptors, so a FileHandle crosses to another thread as its descriptor. */
export const movableHandles: Movable<FileHandle, { as: 'handle' } & OpenFile> = {
  tags: ['handle'],
  is: (value) => value instanceof FileHandle,
  describe(handle) {
    const file = FileHandle.surrender(handle);
    if (!file) throw dataCloneError('The FileHandle cannot be transferred while in use');
    return { as: 'handle', fd: file.fd, path: file.path };
  },
  rebuild: ({ fd, path }) => new FileHandle(new Opened(fd, path)),
};
