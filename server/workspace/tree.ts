import { HeddleError } from '../../engine/protocol/error.ts';
import { FREE } from '../../engine/protocol/pacing.ts';
import type { RunId } from '../contract/index.ts';
import type { Cursor } from '../contract/timeline.ts';
import type { BuildId, MadeRun } from '../lab/calls.ts';

const MOST_UNDONE = 100;

export interface Entry extends MadeRun {
  readonly build: BuildId;
  readonly parent: RunId | null;
}

interface Edit {
  readonly label: string;
  readonly before: readonly Entry[];
  /** What to show once it has been undone. */
  readonly show: { run: RunId; cursor?: Cursor } | null;
}

/** The schedules of a session, each under the one that it branched from. Every change can be undone. */
export class BranchTree {
  entries: readonly Entry[] = [];
  #edits: Edit[] = [];

  get undoLabel(): string | null {
    return this.#edits.at(-1)?.label ?? null;
  }

  get(id: RunId): Entry {
    const entry = this.entries.find((other) => other.id === id);
    if (entry === undefined) throw new HeddleError('not-found', 'That schedule is no longer there.');
    return entry;
  }

  /** A minimised bug is made together with its nearest pass, which so has the next id. */
  nearestPass(id: RunId): RunId | null {
    const pass = this.entries.find((entry) => entry.id === id + 1 && entry.status === 'ok');
    return pass && this.get(id).minimised ? pass.id : null;
  }

  /** Adds the first run under `parent`, and any others under it. A run that is there already is not added again. */
  add(build: BuildId, [first, ...others]: readonly MadeRun[], parent: RunId | null, from?: Cursor): RunId {
    const same = this.entries.find(
      (entry) =>
        entry.build === build &&
        entry.traceHash === first.traceHash &&
        (entry.minimised || !first.minimised) &&
        (first.pacing === FREE.name || entry.origin === first.origin),
    );
    if (same) return same.id;
    const name = this.#unusedName(first.name);
    const added = [{ ...first, name, build, parent }, ...others.map((run) => ({ ...run, build, parent: first.id }))];
    if (parent === null) {
      // A fresh run is no edit: undoing an earlier one leaves it there.
      this.entries = [...this.entries, ...added];
      this.#edits = this.#edits.map((edit) => ({ ...edit, before: [...edit.before, ...added] }));
    } else {
      this.#edit(`Undo “${name}”`, [...this.entries, ...added], { run: parent, cursor: from });
    }
    return first.id;
  }

  /** Starts afresh, with nothing to undo. */
  reset(entries: readonly Entry[]): void {
    this.entries = entries;
    this.#edits = [];
  }

  rename(id: RunId, name: string): void {
    if (this.get(id).name === name) return;
    const renamed = this.entries.map((entry) => (entry.id === id ? { ...entry, name } : entry));
    this.#edit('Undo the renaming', renamed, { run: id });
  }

  /** Its branches move up to its parent. */
  remove(id: RunId): void {
    const { name, parent } = this.get(id);
    const left = this.entries
      .filter((entry) => entry.id !== id)
      .map((entry) => (entry.parent === id ? { ...entry, parent } : entry));
    this.#edit(`Bring back “${name}”`, left, { run: id });
  }

  undo(): Edit['show'] {
    const edit = this.#edits.pop();
    if (edit) this.entries = edit.before;
    return edit?.show ?? null;
  }

  #edit(label: string, entries: readonly Entry[], show: Edit['show']): void {
    this.#edits = [...this.#edits.slice(-MOST_UNDONE), { label, before: this.entries, show }];
    this.entries = entries;
  }

  #unusedName(name: string): string {
    if (name !== 'bug') return name;
    let number = 1;
    while (this.entries.some((entry) => entry.name === `bug ${number}`)) number++;
    return `bug ${number}`;
  }
}
