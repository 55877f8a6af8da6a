import { File, Folder, Terminal, Variable } from 'lucide-react';
import { type ReactElement, useState } from 'react';
import type { PackageContents, RunId } from '../../server/contract/index.ts';
import { shell } from '../bridge.ts';
import { StatusIcon } from '../controls/Names.tsx';
import { api } from '../state/connection.ts';
import { baseName, relativeTo } from '../state/paths.ts';
import { useRemote } from '../state/remote.ts';
import { filesChanged, useSession } from '../state/session.ts';
import { notify } from '../state/ui.ts';
import { Field, FormDialog } from './Modal.tsx';

const sizeOf = (bytes: number): string =>
  bytes < 1000 ? `${bytes} B` : bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;

function download(name: string, bytes: Uint8Array): void {
  const href = URL.createObjectURL(new Blob([bytes as Uint8Array<ArrayBuffer>], { type: 'application/zip' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function Contents({ contents, root }: { contents: PackageContents; root: string }): ReactElement {
  const items = [
    ...contents.variables.map((name) => ({ icon: Variable, text: name, kind: 'environment variable' })),
    ...(contents.variableNames ? [{ icon: Variable, text: 'The names of other environment variables', kind: '' }] : []),
    ...(contents.args.length > 0 ? [{ icon: Terminal, text: contents.args.join(' '), kind: 'arguments' }] : []),
    ...contents.files.map(({ path, bytes }) => ({ icon: File, text: relativeTo(root, path), kind: sizeOf(bytes) })),
    ...contents.folders.map((path) => ({ icon: Folder, text: relativeTo(root, path), kind: 'names only' })),
  ];
  return (
    <ul className="form-list" aria-label="Included">
      {items.map(({ icon: Icon, text, kind }) => (
        <li key={`${kind} ${text}`} className="row" title={text}>
          <Icon className="muted" />
          <span className="clip grow">{text}</span>
          <span className="place">{kind}</span>
        </li>
      ))}
    </ul>
  );
}

export function Export({ run }: { run: RunId }): ReactElement | null {
  const all = useSession((session) => session.runs);
  const workspace = useSession((session) => session.workspace);
  const main = all.find(({ id }) => id === run);
  // A bug goes with its nearest pass. The first is the one that `heddle replay` runs.
  const [runs, setRuns] = useState([run, main?.nearestPass].filter((id) => typeof id === 'number'));
  const { data: contents, problem } = useRemote('packageContents', runs.length > 0 ? { runs } : null);
  if (main === undefined || workspace === null) return null;

  const submit = async (fields: FormData, button: string): Promise<void> => {
    const name = `${String(fields.get('name'))
      .trim()
      .replace(/\.heddle$/, '')}.heddle`;
    const note = String(fields.get('note'));
    if (button === 'alternative') {
      notify(`Saved ${await api.savePackage({ runs, note, path: `.heddle/${name}` })}`);
      filesChanged();
      return;
    }
    const bytes = await api.packageBytes({ runs, note });
    if (shell === undefined) return download(name, bytes);
    const path = await shell.savePackage(name, bytes);
    if (path !== null) notify(`Saved ${path}`);
  };
  const toggle = (id: RunId): void => setRuns(runs.includes(id) ? runs.filter((other) => other !== id) : [...runs, id]);
  const inFolder = workspace.kind === 'folder' && workspace.sample === null;
  return (
    <FormDialog
      title="Export a replay package"
      action={shell ? 'Save as…' : 'Download'}
      alternative={inFolder ? 'Save in .heddle/' : undefined}
      disabled={runs.length === 0 || contents === undefined}
      submit={submit}
    >
      <Field
        label="Name"
        name="name"
        required
        defaultValue={`${baseName(main.file).replace(/\.\w+$/, '')}-${main.traceHash.slice(0, 4)}.heddle`}
      />
      <fieldset>
        <legend>Schedules</legend>
        <div className="form-list">
          {all
            .filter(({ family }) => family === main.family)
            .map(({ id, name, status }) => (
              <label key={id} className="row">
                <input type="checkbox" checked={runs.includes(id)} onChange={() => toggle(id)} />
                <StatusIcon status={status} />
                <span className="clip">{name}</span>
              </label>
            ))}
        </div>
      </fieldset>
      <label>
        Note
        <textarea
          className="field"
          name="note"
          rows={2}
          maxLength={20_000}
          placeholder="What should the reader look at?"
        />
      </label>
      <fieldset>
        <legend>Included, with their full paths: all that these runs read. Check for secrets.</legend>
        {problem && <p className="bad">{problem.message}</p>}
        {contents && contents.secrets.length > 0 && (
          <p className="bad">
            May be secret:{' '}
            {contents.secrets
              .map(({ kind, name }) => (kind === 'file' ? relativeTo(workspace.root, name) : name))
              .join(', ')}
          </p>
        )}
        {contents ? (
          <Contents contents={contents} root={workspace.root} />
        ) : (
          <div className="form-list row">{runs.length > 0 && !problem ? 'Replaying…' : ''}</div>
        )}
      </fieldset>
    </FormDialog>
  );
}
