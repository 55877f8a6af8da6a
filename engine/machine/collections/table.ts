import { copied } from './lists.ts';

/** The slot of each name. The same one is often asked for many times in a row. */
class Numbering {
  readonly slots = new Map<string, number>();
  #name = '';
  #slot = -1;

  /** -1 for a name that has none. */
  find(name: string): number {
    if (name !== this.#name) {
      this.#name = name;
      this.#slot = this.slots.get(name) ?? -1;
    }
    return this.#slot;
  }

  assign(name: string): number {
    if (this.find(name) < 0) {
      this.#slot = this.slots.size;
      this.slots.set(name, this.#slot);
    }
    return this.#slot;
  }
}

/**
 * A map from names to records, with cheap copies. Every copy shares one numbering of the names, and the array of
 * records is only copied by the first change after a snapshot.
 */
export class Table<Item> {
  private readonly numbering: Numbering;
  private readonly items: (Item | undefined)[];
  private readonly epoch: number;

  constructor(numbering = new Numbering(), items: (Item | undefined)[] = [], epoch = -1) {
    this.numbering = numbering;
    this.items = items;
    this.epoch = epoch;
  }

  get(name: string): Item | undefined {
    const slot = this.numbering.find(name);
    return slot < 0 || slot >= this.items.length ? undefined : this.items[slot];
  }

  /** Returns the table with the change: this one if it belongs to `epoch`, else a copy. */
  set(name: string, item: Item | undefined, epoch: number): Table<Item> {
    const slot = this.numbering.assign(name);
    const table = this.epoch === epoch ? this : new Table(this.numbering, copied(this.items), epoch);
    while (table.items.length < slot) table.items.push(undefined);
    table.items[slot] = item;
    return table;
  }

  entries(): [string, Item][] {
    const entries: [string, Item][] = [];
    for (const [name, slot] of this.numbering.slots) {
      const item = this.items[slot];
      if (item !== undefined) entries.push([name, item]);
    }
    return entries;
  }
}
