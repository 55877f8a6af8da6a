import { COMMANDS, type CommandId } from '../../server/contract/commands.ts';
import { shell } from '../bridge.ts';
import { useUi } from '../state/ui.ts';
import { runCommand } from './commands.ts';

const IS_MAC = /Mac/.test(navigator.platform);

const BY_KEY = new Map(Object.entries(COMMANDS).flatMap(([id, { keys }]) => keys.map((key) => [key, id])));

const SYMBOLS: Readonly<Record<string, string>> = {
  ArrowLeft: '←',
  ArrowRight: '→',
  ArrowUp: '↑',
  ArrowDown: '↓',
  ...(IS_MAC ? { Mod: '⌘', Shift: '⇧', Alt: '⌥', Enter: '↩' } : { Mod: 'Ctrl' }),
};

/** A command's first key as this platform writes it, or nothing. */
export function keyOf(id: CommandId): string {
  const parts = COMMANDS[id].keys[0]?.split('+') ?? [];
  return parts.map((part) => SYMBOLS[part] ?? part).join(IS_MAC ? '' : '+');
}

function chordOf({ key, ctrlKey, metaKey, altKey, shiftKey }: KeyboardEvent): string {
  const foreign = IS_MAC ? ctrlKey : metaKey;
  const held = [foreign && 'Other', (IS_MAC ? metaKey : ctrlKey) && 'Mod', altKey && 'Alt', shiftKey && 'Shift'];
  return [...held.filter(Boolean), key.length === 1 ? key.toUpperCase() : key].join('+');
}

/** Whether the focused element has its own use for a plain key. */
function wantsKey(target: Element, key: string, byKeyboard: boolean): boolean {
  if (target.closest('input, textarea, select, .monaco-editor')) return true;
  if (key === 'ArrowUp' || key === 'ArrowDown') return target.closest('.row') !== null;
  // The tabs of a panel take the arrows only from someone who got there by keyboard.
  return /^(Arrow|Home|End)/.test(key) && byKeyboard && target.matches('[role=tab]');
}

export function listenForCommands(): void {
  shell?.onCommand((id) => useUi.getState().dialog === null && runCommand(id));
  let byKeyboard = false;
  const onPointer = (): void => {
    byKeyboard = false;
  };
  addEventListener('pointerdown', onPointer, true);
  const onKey = (event: KeyboardEvent): void => {
    byKeyboard ||= event.key === 'Tab';
    const chord = chordOf(event);
    const id = BY_KEY.get(chord);
    if (id === undefined || useUi.getState().dialog !== null) return;
    const isPlain = !chord.startsWith('Mod') && !/F\d+$/.test(chord);
    if (isPlain && wantsKey(event.target as Element, event.key, byKeyboard)) return;
    event.preventDefault();
    event.stopPropagation();
    runCommand(id);
  };
  // Before Monaco, which has its own uses for some of these.
  addEventListener('keydown', onKey, true);
}
