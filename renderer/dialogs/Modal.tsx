import { type ComponentProps, type FormEvent, type ReactElement, type ReactNode, useState } from 'react';
import { Button } from '../controls/Button.tsx';
import { toProblem } from '../state/connection.ts';
import { closeDialog } from '../state/ui.ts';
import './Modal.css';

function show(dialog: HTMLDialogElement | null): (() => void) | undefined {
  if (dialog === null) return undefined;
  const before = document.activeElement;
  dialog.showModal();
  dialog.querySelector<HTMLElement>('[data-first]')?.focus();
  return () => {
    dialog.close();
    if (before instanceof HTMLElement) before.focus({ preventScroll: true });
  };
}

/** The browser's own modal: it traps the focus, and closes on Escape or a click outside. */
export function Modal({
  label,
  className,
  children,
}: {
  label: string;
  className: string;
  children: ReactNode;
}): ReactElement {
  return (
    <dialog ref={show} className={`modal ${className}`} aria-label={label} closedby="any" onCancel={closeDialog}>
      {children}
    </dialog>
  );
}

interface FormProps {
  readonly title: string;
  /** The words on the main button. */
  readonly action: string;
  /** The dialog closes if this succeeds, and shows the error if not. `button` is the name of the one pressed. */
  readonly submit: (fields: FormData, button: string) => unknown;
  readonly disabled?: boolean;
  /** Another way to submit. */
  readonly alternative?: string;
  readonly children: ReactNode;
}

export function FormDialog({ title, action, submit, disabled, alternative, children }: FormProps): ReactElement {
  const [error, setError] = useState<string | null>(null);
  const [working, setWorking] = useState(false);
  const onSubmit = async (event: FormEvent<HTMLFormElement>): Promise<void> => {
    event.preventDefault();
    setWorking(true);
    try {
      await submit(
        new FormData(event.currentTarget),
        (event.nativeEvent as SubmitEvent).submitter?.getAttribute('name') ?? 'main',
      );
      closeDialog();
    } catch (thrown) {
      setError(toProblem(thrown).message);
      setWorking(false);
    }
  };
  return (
    <Modal label={title} className="form-dialog">
      <form onSubmit={onSubmit}>
        <h2>{title}</h2>
        {children}
        {error !== null && (
          <p className="bad" role="alert">
            {error}
          </p>
        )}
        <footer>
          <Button type="submit" name="main" look="primary" disabled={disabled || working}>
            {action}
          </Button>
          {alternative && (
            <Button type="submit" name="alternative" disabled={disabled || working}>
              {alternative}
            </Button>
          )}
          <Button data-first onClick={closeDialog}>
            Cancel
          </Button>
        </footer>
      </form>
    </Modal>
  );
}

export function Field({ label, ...input }: { label: string } & ComponentProps<'input'>): ReactElement {
  return (
    <label>
      {label}
      <input className="field" spellCheck={false} autoComplete="off" data-first {...input} />
    </label>
  );
}
