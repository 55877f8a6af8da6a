import { ChevronDown, ChevronRight, File, FileCode, Package } from 'lucide-react';
import { type ReactElement, useEffect, useState } from 'react';
import type { FileEntry } from '../../server/contract/index.ts';
import { Empty } from '../controls/Empty.tsx';
import { Rows } from '../controls/Rows.tsx';
import { openFile, useEditor } from '../editor/tabs.ts';
import { api, toProblem, useConnection } from '../state/connection.ts';
import { openPath } from '../state/lifecycle.ts';
import { baseName, isPackage, isProgram, relativeTo } from '../state/paths.ts';
import { useSession } from '../state/session.ts';
import { complain } from '../state/ui.ts';

const INDENT = 12;

export const openEntry = (path: string): void =>
  isPackage(path) ? void openPath(path).catch(complain) : openFile(path);

function FileRow({ path, depth, where }: { path: string; depth: number; where?: string }): ReactElement {
  const active = useEditor((state) => state.active === path);
  const Icon = isPackage(path) ? Package : isProgram(path) ? FileCode : File;
  return (
    <button
      type="button"
      className="row"
      style={{ paddingLeft: 12 + depth * INDENT }}
      title={path}
      aria-current={active}
      onClick={() => openEntry(path)}
    >
      <Icon className="muted" />
      <span className="clip">{baseName(path)}</span>
      {where && <span className="clip faint grow">{where}</span>}
    </button>
  );
}

function Tree({ root }: { root: string }): ReactElement {
  const [opened, setOpened] = useState<readonly string[]>([root]);
  const [listings, setListings] = useState<Readonly<Record<string, readonly FileEntry[] | string>>>({});
  const revision = useSession((session) => session.filesRevision) + useConnection(({ epoch }) => epoch);
  // biome-ignore lint/correctness/useExhaustiveDependencies: `revision` says that the disk may have changed
  useEffect(() => {
    for (const path of opened) {
      const listing = api.list({ path }).catch((error) => toProblem(error).message);
      void listing.then((entries) => setListings((known) => ({ ...known, [path]: entries })));
    }
  }, [opened, revision]);

  const flatten = (folder: string, depth: number): (FileEntry & { depth: number })[] => {
    const entries = opened.includes(folder) ? listings[folder] : undefined;
    return typeof entries === 'object'
      ? entries.flatMap((entry) => [{ ...entry, depth }, ...flatten(entry.path, depth + 1)])
      : [];
  };
  const rows = flatten(root, 0);
  const top = listings[root];
  if (typeof top === 'string') return <Empty title="The folder cannot be read">{top}</Empty>;
  if (top?.length === 0) return <Empty title="The folder is empty">“New file” in the command palette makes one.</Empty>;
  return (
    <Rows label="Files" count={rows.length}>
      {(index) => {
        const { name, path, folder, depth } = rows[index];
        if (!folder) return <FileRow path={path} depth={depth} />;
        const open = opened.includes(path);
        const toggle = (): void => setOpened(open ? opened.filter((other) => other !== path) : [...opened, path]);
        return (
          <button
            type="button"
            className="row"
            style={{ paddingLeft: 12 + depth * INDENT }}
            aria-expanded={open}
            onClick={toggle}
          >
            {open ? <ChevronDown className="muted" /> : <ChevronRight className="muted" />}
            <span className="clip">{name}</span>
          </button>
        );
      }}
    </Rows>
  );
}

export function Files(): ReactElement | null {
  const workspace = useSession((session) => session.workspace);
  if (workspace === null) return null;
  if (workspace.kind === 'folder') return <Tree key={workspace.root} root={workspace.root} />;
  const { files, root } = workspace;
  return (
    <Rows label="Files" count={files.length}>
      {(index) => (
        <FileRow path={files[index]} depth={0} where={relativeTo(root, files[index]).replace(/[\\/]?[^\\/]*$/, '')} />
      )}
    </Rows>
  );
}
