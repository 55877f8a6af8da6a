import { readFileSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, resolve } from 'node:path';
import { HeddleError } from '../../engine/protocol/error.ts';
import { MAX_PACKAGE_BYTES } from '../../engine/replay/format.ts';
import type { Sample, Workspace } from '../contract/index.ts';
import type { BuildRecord } from '../lab/calls.ts';
import { Folder } from './folder.ts';
import { copySample } from './samples.ts';
import type { Session } from './session.ts';
import type { StateStore } from './state.ts';

// The three things that can be opened. Each leaves the session as it was if it fails.

/** The deepest folder that holds all of `paths`, which may be from another platform. */
function commonFolder(paths: readonly string[]): string {
  let folder = paths[0].replace(/[^\\/]*$/, '');
  for (const path of paths) while (!path.startsWith(folder)) folder = folder.replace(/[^\\/]*[\\/]$/, '');
  return folder;
}

export async function openPackage(session: Session, name: string, bytes: Uint8Array): Promise<void> {
  session.interrupt();
  const build = session.newId();
  const record: BuildRecord = { kind: 'package', bytes, label: name, trusted: false };
  await session.labs.main.call('loadBuild', build, record);
  const { entry, note, files, services, runs } = await session.labs.main.call('openPackage', build, session.newId());
  const { workspace: before } = session;
  const previous = before?.kind === 'folder' ? (before.entry ?? before.root) : (before?.previous ?? null);
  const root = commonFolder([entry, ...files]);
  const workspace: Workspace = {
    kind: 'package',
    name,
    root,
    entry,
    note,
    files,
    trusted: false,
    services,
    isConnected: false,
    previous,
  };
  session.enter(workspace, undefined, { build, record, entries: runs.map((run) => ({ ...run, build, parent: null })) });
}

function openFolder(session: Session, root: string, entry: string | null, sample?: Sample): void {
  const folder = new Folder(root);
  const name = sample?.title ?? (basename(folder.root) || folder.root);
  session.enter({ kind: 'folder', name, root: folder.root, entry, sample: sample?.name ?? null }, folder);
}

export function openSample(session: Session, home: string, id: string): void {
  const { sample, root, entry } = copySample(home, id);
  openFolder(session, root, entry, sample);
}

/** A program is opened with the folder that it is in. */
export async function openPath(session: Session, store: StateStore, given: string): Promise<void> {
  const wanted = resolve(given.replace(/^~(?=$|[\\/])/, homedir()));
  const status = statSync(wanted, { throwIfNoEntry: false });
  if (status === undefined) throw new HeddleError('not-found', `No such file or folder: ${given}`);
  const path = realpathSync(wanted);
  const kind = status.isDirectory() ? 'folder' : path.endsWith('.heddle') ? 'package' : 'program';
  if (kind !== 'folder' && !status.isFile()) throw new HeddleError('usage', `${given} is not a file or a folder`);
  if (kind === 'package') {
    if (status.size > MAX_PACKAGE_BYTES) throw new HeddleError('limit', `${given} is too large to be a replay package`);
    await openPackage(session, basename(path), readFileSync(path));
  } else if (kind === 'folder') {
    openFolder(session, path, null);
  } else {
    openFolder(session, dirname(path), path);
  }
  try {
    store.addRecent({ path, kind });
  } catch {
    // Having nowhere to keep settings is reported when there is unsaved work to keep, and is no reason not to open.
  }
}
