import { Command } from 'cmdk';
import { type ReactElement, useState } from 'react';
import { COMMANDS, type CommandId } from '../../server/contract/commands.ts';
import { isAvailable, runCommand } from '../app/commands.ts';
import { keyOf } from '../app/keys.ts';
import { openEntry } from '../sidebar/Files.tsx';
import { openSample } from '../state/lifecycle.ts';
import { baseName, relativeTo } from '../state/paths.ts';
import { useRemote } from '../state/remote.ts';
import { useSession } from '../state/session.ts';
import { closeDialog, complain } from '../state/ui.ts';
import { Modal } from './Modal.tsx';
import './Palette.css';

const MOST_SHOWN = 100;

interface Item {
  readonly group: string;
  readonly title: string;
  readonly detail: string;
  readonly key: string;
  readonly act: () => void;
}

function useItems(mode: 'commands' | 'files'): Item[] {
  const { workspace, samples } = useSession.getState();
  const listed = useRemote('files', mode === 'files' && workspace?.kind === 'folder' ? {} : null).data;
  if (mode === 'files') {
    return (workspace?.kind === 'package' ? workspace.files : (listed ?? [])).map((path) => ({
      ...{ group: 'Files', key: '', title: baseName(path), act: () => openEntry(path) },
      detail: relativeTo(workspace?.root ?? '', path).replace(/[\\/]?[^\\/]*$/, ''),
    }));
  }
  const ids = (Object.keys(COMMANDS) as CommandId[]).filter((id) => id !== 'view.palette' && isAvailable(id));
  return [
    ...ids.map((id) => ({ ...COMMANDS[id], detail: '', key: keyOf(id), act: () => runCommand(id) })),
    ...samples.map(({ name: id, title }) => ({
      group: 'Samples',
      title,
      detail: '',
      key: '',
      act: () => void openSample(id).catch(complain),
    })),
  ];
}

/** Items that hold every word typed, with those that begin so first. */
function matching(items: readonly Item[], query: string): Item[] {
  const wanted = query.trim().toLowerCase();
  const words = wanted.split(/\s+/);
  const found = items.filter(({ title, detail, group }) =>
    words.every((word) => `${group} ${detail}/${title}`.toLowerCase().includes(word)),
  );
  const rank = ({ title }: Item): number =>
    title.toLowerCase() === wanted ? 0 : title.toLowerCase().startsWith(wanted) ? 1 : 2;
  return found.sort((a, b) => rank(a) - rank(b)).slice(0, MOST_SHOWN);
}

export function Palette({ mode }: { mode: 'commands' | 'files' }): ReactElement {
  const [query, setQuery] = useState('');
  const items = matching(useItems(mode), query);
  const label = mode === 'files' ? 'Go to a file' : 'Run a command';
  const choose = ({ act }: Item): void => {
    closeDialog();
    // After the dialog has given the focus back.
    setTimeout(act);
  };
  return (
    <Modal label={label} className="palette">
      <Command label={label} shouldFilter={false} loop>
        <Command.Input placeholder={label} value={query} onValueChange={setQuery} data-first />
        <Command.List>
          <Command.Empty>Nothing matches.</Command.Empty>
          {[...Map.groupBy(items, ({ group }) => group)].map(([group, members]) => (
            <Command.Group key={group} heading={mode === 'commands' ? group : undefined}>
              {members.map((item) => (
                <Command.Item
                  key={`${item.detail}/${item.title}`}
                  value={`${group} ${item.detail}/${item.title}`}
                  onSelect={() => choose(item)}
                >
                  <span className="clip">{item.title}</span>
                  <span className="clip grow muted">{item.detail}</span>
                  {item.key && <kbd>{item.key}</kbd>}
                </Command.Item>
              ))}
            </Command.Group>
          ))}
        </Command.List>
      </Command>
    </Modal>
  );
}
