import { FolderOpen, Package } from 'lucide-react';
import type { ReactElement } from 'react';
import { CommandButton } from '../app/CommandButton.tsx';
import { Empty } from '../controls/Empty.tsx';
import { Rows } from '../controls/Rows.tsx';
import { openPath, openSample } from '../state/lifecycle.ts';
import { baseName, isPackage } from '../state/paths.ts';
import { useRemote } from '../state/remote.ts';
import { useSession } from '../state/session.ts';
import { complain } from '../state/ui.ts';

export function Samples(): ReactElement {
  const samples = useSession((session) => session.samples);
  const current = useSession(({ workspace }) => (workspace?.kind === 'folder' ? workspace.sample : null));
  return (
    <Rows label="Samples" count={samples.length}>
      {(index) => {
        const { name: id, title, summary } = samples[index];
        return (
          <button
            type="button"
            className="row"
            title={summary}
            aria-current={id === current}
            onClick={() => openSample(id).catch(complain)}
          >
            <span className="clip">{title}</span>
          </button>
        );
      }}
    </Rows>
  );
}

/** The packages in the folder, then those opened lately. */
export function Packages(): ReactElement {
  const inFolder = useSession(({ workspace }) => workspace?.kind === 'folder');
  const revision = useSession(({ generation, filesRevision }) => `${generation} ${filesRevision}`);
  const recents = useSession((session) => session.recents);
  const files = useRemote('files', inFolder ? {} : null, revision).data ?? [];
  const paths = [...new Set([...files, ...recents.map(({ path }) => path)])].filter(isPackage);
  if (paths.length === 0) {
    const action = (
      <CommandButton id="file.open" icon={FolderOpen}>
        Open…
      </CommandButton>
    );
    return (
      <Empty title="No replay packages" action={action}>
        Export a schedule, or drop a package on this window.
      </Empty>
    );
  }
  return (
    <Rows label="Packages" count={paths.length}>
      {(index) => (
        <button
          type="button"
          className="row"
          title={paths[index]}
          onClick={() => openPath(paths[index]).catch(complain)}
        >
          <Package className="muted" />
          <span className="clip">{baseName(paths[index])}</span>
        </button>
      )}
    </Rows>
  );
}
