import type { ShellBridge } from '../server/contract/shell.ts';

export const shell: ShellBridge | undefined = (globalThis as { heddleShell?: ShellBridge }).heddleShell;
