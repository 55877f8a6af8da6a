import type { ReactElement } from 'react';
import { openDropped, openPath } from '../state/lifecycle.ts';
import { setFolder, setPreferences, useSession } from '../state/session.ts';
import { useUi } from '../state/ui.ts';
import { Export } from './Export.tsx';
import { Field, FormDialog } from './Modal.tsx';
import { Palette } from './Palette.tsx';

/** In a browser there is no native dialog for a path, and the server lists nothing outside the opened folder. */
function Open({ folder }: { folder: boolean }): ReactElement {
  const submit = (fields: FormData): Promise<void> => {
    const [file, path] = [fields.get('package'), String(fields.get('path')).trim()];
    if (path !== '') return openPath(path);
    if (file instanceof File && file.name !== '') return openDropped(file);
    throw new Error(folder ? 'Give the path of a folder.' : 'Give a path, or choose a package.');
  };
  return (
    <FormDialog title={folder ? 'Open a folder' : 'Open'} action="Open" submit={submit}>
      <Field
        name="path"
        label={folder ? 'Path of the folder' : 'Path of a program, folder or replay package'}
        placeholder="~/project"
      />
      {!folder && (
        <label>
          Or a replay package from anywhere
          <input type="file" name="package" accept=".heddle" onChange={({ target }) => target.form?.requestSubmit()} />
        </label>
      )}
    </FormDialog>
  );
}

function Settings(): ReactElement {
  const { folder, preferences, workspace } = useSession.getState();
  const submit = (fields: FormData): void => {
    setFolder({
      args: String(fields.get('args') ?? '')
        .split('\n')
        .filter((line) => line !== ''),
    });
    setPreferences({ seconds: Number(fields.get('seconds')) });
  };
  return (
    <FormDialog title="Program settings" action="Apply" submit={submit}>
      {workspace?.kind === 'folder' && (
        <label>
          Arguments, one on each line
          <textarea className="field mono" name="args" rows={3} defaultValue={folder.args.join('\n')} data-first />
        </label>
      )}
      <Field
        label="Explore for at most this many seconds"
        name="seconds"
        type="number"
        min={1}
        max={86_400}
        required
        defaultValue={preferences.seconds}
      />
    </FormDialog>
  );
}

export function Dialogs(): ReactElement | null {
  const dialog = useUi((ui) => ui.dialog);
  const name = useSession((session) => session.workspace?.name);
  switch (dialog?.kind) {
    case undefined:
      return null;
    case 'palette':
      return <Palette key={dialog.mode} mode={dialog.mode} />;
    case 'open':
      return <Open folder={dialog.folder} />;
    case 'export':
      return <Export run={dialog.run} />;
    case 'settings':
      return <Settings />;
    case 'trust':
      return (
        <FormDialog title="Run this package’s code?" action="Run its code" submit={dialog.proceed}>
          <p>Variables, stepping by line and new schedules all come from running the program in {name}.</p>
          <p className="muted">
            It runs with your rights, and Heddle is not a sandbox. Go on only if you trust whoever made it.
          </p>
        </FormDialog>
      );
    case 'services':
      return (
        <FormDialog
          title="Connect to the real services?"
          action="Connect"
          submit={(fields) => dialog.proceed(String(fields.get('reset')).trim(), String(fields.get('password')))}
        >
          <p>
            A new schedule needs {dialog.addresses.join(' and ')}. What the program writes there is real, and is
            repeated in every run.
          </p>
          <Field label="A shell command that resets them before each run (optional)" name="reset" />
          <Field label="The password, which a package never holds (optional)" name="password" type="password" />
        </FormDialog>
      );
    case 'prompt':
      return (
        <FormDialog
          title={dialog.title}
          action={dialog.action}
          submit={(fields) => dialog.submit(String(fields.get('text')))}
        >
          <Field label={dialog.label} name="text" defaultValue={dialog.value} maxLength={2000} />
        </FormDialog>
      );
    case 'confirm':
      return (
        <FormDialog title={dialog.title} action={dialog.action} submit={dialog.proceed}>
          <p>{dialog.text}</p>
        </FormDialog>
      );
  }
}
