// A state's lists are shared with its snapshots, so a change makes a new one. Most are very short, and for those a
// literal is several times quicker than the array's own methods.

export const NONE: readonly never[] = [];

export function copied<Item>(list: readonly Item[], length = list.length): Item[] {
  switch (length) {
    case 1:
      return [list[0]];
    case 2:
      return [list[0], list[1]];
    case 3:
      return [list[0], list[1], list[2]];
    case 4:
      return [list[0], list[1], list[2], list[3]];
    default:
      return list.slice(0, length);
  }
}

export function inserted<Item>(list: readonly Item[], at: number, item: Item): readonly Item[] {
  if (list.length === 0) return [item];
  if (list.length === 1) return at === 0 ? [item, list[0]] : [list[0], item];
  if (list.length === 2 && at === 2) return [list[0], list[1], item];
  return list.toSpliced(at, 0, item);
}

export function appended<Item>(list: readonly Item[], item: Item): readonly Item[] {
  return inserted(list, list.length, item);
}

export function removed<Item>(list: readonly Item[], at: number): readonly Item[] {
  if (list.length === 1) return NONE;
  if (list.length === 2) return [list[1 - at]];
  if (list.length === 3) return [list[at === 0 ? 1 : 0], list[at === 2 ? 1 : 2]];
  return list.toSpliced(at, 1);
}

/** A list that is filled afresh for each step, since growing a new array costs more than finding its items. */
export class ReusedList<Item> {
  /** Only the first `length` are meant. */
  readonly items: Item[] = [];
  length = 0;

  push(item: Item): void {
    this.items[this.length++] = item;
  }

  toArray(): readonly Item[] {
    return copied(this.items, this.length);
  }
}
