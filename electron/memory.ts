import { readFileSync } from 'node:fs';
import type { Rectangle } from 'electron';
import * as z from 'zod/mini';
import { writeAtomically } from '../engine/storage/atomic-write.ts';

const VERSION = 1;
const MAX_RECENTS = 10;

/** How much of a window has to be on a screen for its title bar to be within reach. */
const REACHABLE_PIXELS = 100;

const size = z.number().check(z.gte(200));

// Each part falls back by itself, so one bad edit does not lose the others.
const schema = z.object({
  bounds: z.catch(z.optional(z.object({ x: z.number(), y: z.number(), width: size, height: size })), undefined),
  maximized: z.catch(z.boolean(), false),
  recents: z.catch(z.array(z.string()), []),
});

type Contents = z.infer<typeof schema>;

function read(file: string): Contents {
  try {
    return schema.parse(JSON.parse(new TextDecoder().decode(readFileSync(file))));
  } catch {
    return { bounds: undefined, maximized: false, recents: [] };
  }
}

function isReachable(window: Rectangle, area: Rectangle): boolean {
  const overlap = Math.min(window.x + window.width, area.x + area.width) - Math.max(window.x, area.x);
  return overlap >= REACHABLE_PIXELS && window.y >= area.y && window.y <= area.y + area.height - REACHABLE_PIXELS;
}

/** What the shell remembers between launches: where its window was, and what was opened in it. */
export class ShellMemory {
  readonly #file: string;
  #contents: Contents;

  constructor(file: string) {
    this.#file = file;
    this.#contents = read(file);
  }

  get maximized(): boolean {
    return this.#contents.maximized;
  }

  get recents(): readonly string[] {
    return this.#contents.recents;
  }

  /** The last bounds, unless the screen that they were on has gone. */
  boundsWithin(areas: readonly Rectangle[]): Rectangle | undefined {
    const { bounds } = this.#contents;
    return bounds && areas.some((area) => isReachable(bounds, area)) ? bounds : undefined;
  }

  keepWindow(bounds: Rectangle, maximized: boolean): void {
    this.#change({ bounds, maximized });
  }

  keepRecent(path: string): void {
    this.#change({ recents: [path, ...this.recents.filter((other) => other !== path)].slice(0, MAX_RECENTS) });
  }

  clearRecents(): void {
    this.#change({ recents: [] });
  }

  #change(change: Partial<Contents>): void {
    this.#contents = { ...this.#contents, ...change };
    try {
      writeAtomically(this.#file, JSON.stringify({ version: VERSION, ...this.#contents }, undefined, 2));
    } catch {
      // A full or read-only disk is no reason to keep a window from closing.
    }
  }
}
