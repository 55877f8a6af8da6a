/** A persistent queue. Versions share one array for as long as they only differ in their ends. */
export interface Queue<Item> {
  readonly items: Item[];
  readonly head: number;
  readonly tail: number;
}

export const EMPTY_QUEUE: Queue<never> = { items: [], head: 0, tail: 0 };

export function push<Item>(queue: Queue<Item>, item: Item): Queue<Item> {
  const { items, head, tail } = queue;
  if (head < tail && tail === items.length) {
    items.push(item);
    return { items, head, tail: tail + 1 };
  }
  return { items: [...items.slice(head, tail), item], head: 0, tail: tail - head + 1 };
}

export function front<Item>(queue: Queue<Item>): Item | undefined {
  return queue.head < queue.tail ? queue.items[queue.head] : undefined;
}

export function shift<Item>(queue: Queue<Item>): Queue<Item> {
  return queue.head + 1 >= queue.tail ? EMPTY_QUEUE : { items: queue.items, head: queue.head + 1, tail: queue.tail };
}

export function contents<Item>(queue: Queue<Item>): Item[] {
  return queue.items.slice(queue.head, queue.tail);
}
