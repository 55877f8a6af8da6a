/**
 * A map from names to records, with cheap copies. Every copy shares one numbering of the names, and the array of
 * records is only copied by the first change after a snapshot.
 */
export class Table<Item> {
  readonly #slots: Map<string, number>;
  readonly #items: (Item | undefined)[];
  readonly #epoch: number;

  constructor(slots: Map<string, number> = new Map(), items: (Item | undefined)[] = [], epoch = -1) {
    this.#slots = slots;
    this.#items = items;
    this.#epoch = epoch;
  }

  get(name: string): Item | undefined {
    const slot = this.#slots.get(name);
    return slot === undefined ? undefined : this.#items[slot];
  }

  /** Returns the table with the change: this one if it belongs to `epoch`, else a copy. */
  set(name: string, item: Item | undefined, epoch: number): Table<Item> {
    const table = this.#epoch === epoch ? this : new Table(this.#slots, this.#items.slice(), epoch);
    let slot = this.#slots.get(name);
    if (slot === undefined) {
      slot = this.#slots.size;
      this.#slots.set(name, slot);
    }
    while (table.#items.length < slot) table.#items.push(undefined);
    table.#items[slot] = item;
    return table;
  }

  entries(): [string, Item][] {
    const entries: [string, Item][] = [];
    for (const [name, slot] of this.#slots) {
      const item = this.#items[slot];
      if (item !== undefined) entries.push([name, item]);
    }
    return entries;
  }
}
