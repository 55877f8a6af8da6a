import type { LucideIcon } from 'lucide-react';
import type { ComponentProps, ReactElement } from 'react';
import { COMMANDS, type CommandId } from '../../server/contract/commands.ts';
import { Button, IconButton } from '../controls/Button.tsx';
import { useEditor } from '../editor/tabs.ts';
import { useCursor } from '../state/cursor.ts';
import { useSession } from '../state/session.ts';
import { isAvailable, runCommand } from './commands.ts';
import { keyOf } from './keys.ts';

interface CommandButtonProps extends Pick<ComponentProps<typeof Button>, 'look' | 'children'> {
  readonly id: CommandId;
  readonly icon: LucideIcon;
  readonly mirrored?: boolean;
}

/** A button for a command: an icon alone, unless it is given words. */
export function CommandButton({ id, icon, mirrored, look, children }: CommandButtonProps): ReactElement {
  const available = (): boolean => isAvailable(id);
  const enabled = [useSession(available), useCursor(available), useEditor(available)].every(Boolean);
  const { title: label } = COMMANDS[id];
  const shared = {
    icon,
    disabled: !enabled,
    title: keyOf(id) ? `${label} (${keyOf(id)})` : label,
    onClick: () => runCommand(id),
  };
  if (children === undefined) return <IconButton label={label} mirrored={mirrored} {...shared} />;
  return (
    <Button look={look} {...shared}>
      {children}
    </Button>
  );
}
