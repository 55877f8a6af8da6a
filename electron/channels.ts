/** What the page may ask of the shell, all through one IPC channel. */
export type PageRequest =
  | { type: 'chooseToOpen'; kind: 'folder' | 'file' }
  | { type: 'savePackage'; name: string; bytes: Uint8Array }
  | { type: 'opened'; path: string }
  /** The page can now be told to open things. */
  | { type: 'listening' };

export const REQUEST_CHANNEL = 'heddle:request';
export const COMMAND_CHANNEL = 'heddle:command';
export const OPEN_CHANNEL = 'heddle:open';

/** What the server's utility process tells the shell, once. */
export type ServerNews = { url: string } | { error: string };
