import type { FolderState, Preferences } from './state.ts';

// Apart from the schemas, so that the window can have these without bundling zod.

export const DEFAULT_PREFERENCES: Preferences = { theme: 'system', layout: null, strategy: 'auto', seconds: 30 };

export const EMPTY_FOLDER: FolderState = {
  tabs: [],
  program: null,
  args: [],
  breakpoints: [],
  library: '.heddle/bugs.json',
  watches: [],
};
