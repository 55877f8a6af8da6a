import { z } from 'zod';

// What the IDE remembers between starts. Each field has a default, so a hand edit costs at most the field it breaks.

export const STATE_VERSION = 1;

const path = z.string().min(1).max(4096);

export const breakpointSchema = z.object({
  file: path,
  line: z.int().min(1),
  condition: z.string().max(2000).default(''),
});

export const recentSchema = z.object({ path, kind: z.enum(['folder', 'program', 'package']) });

/** Text that has not been saved, and the version of the file that it began as. */
export const draftSchema = z.object({ text: z.string(), base: z.string().max(100) });

export const preferenceFields = {
  theme: z.enum(['system', 'dark', 'light']),
  /** The docking library's own description of the panels. */
  layout: z.record(z.string(), z.unknown()).nullable(),
  strategy: z.enum(['auto', 'windows', 'exhaustive', 'surw', 'pct', 'random']),
  seconds: z.number().positive().max(86_400),
};

export const folderFields = {
  tabs: z.array(path).max(100),
  program: path.nullable(),
  args: z.array(z.string().max(4096)).max(100),
  breakpoints: z.array(breakpointSchema).max(1000),
  /** The bug library, from the folder. */
  library: path,
  watches: z.array(z.string().max(2000)).max(100),
};

export const preferencesSchema = z.object(preferenceFields);
export const folderSchema = z.object(folderFields);

export type Breakpoint = z.infer<typeof breakpointSchema>;
export type Recent = z.infer<typeof recentSchema>;
export type Draft = z.infer<typeof draftSchema>;
export type Preferences = z.infer<typeof preferencesSchema>;
export type FolderState = z.infer<typeof folderSchema>;
