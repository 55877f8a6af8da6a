import type { ThreadName } from '../protocol/names.ts';
import type { Answer, Request } from '../protocol/request.ts';
import { payloadBytes } from '../wire/payload.ts';
import { TreeNode } from './tree.ts';

/** A node, its request and its share of a map, measured on V8. */
const NODE_BYTES = 320;

function weigh({ request, answer }: TreeNode): number {
  const answerBytes = typeof answer === 'string' ? answer.length : 0;
  return NODE_BYTES + answerBytes + payloadBytes(request);
}

/** Every thread tree of a program, under a memory cap. Dropping a subtree costs only time. */
export class Forest {
  readonly #capBytes: number;
  readonly #roots = new Map<ThreadName, Map<string, TreeNode>>();
  /** Nodes that were dropped while a snapshot held them, and have grown since. */
  #detached: TreeNode[] = [];
  #generation = 0;
  #bytes = 0;

  constructor(capBytes: number) {
    this.#capBytes = capBytes;
  }

  get bytes(): number {
    return this.#bytes;
  }

  root(thread: ThreadName, launch: string): TreeNode {
    let byLaunch = this.#roots.get(thread);
    if (byLaunch === undefined) {
      byLaunch = new Map();
      this.#roots.set(thread, byLaunch);
    }
    let root = byLaunch.get(launch);
    if (root === undefined) {
      root = TreeNode.root({ thread, launch }, this.#generation);
      byLaunch.set(launch, root);
      this.#bytes += NODE_BYTES + launch.length;
    } else {
      root.revisited = true;
    }
    return root;
  }

  /** Hangs a chain of requests below `from`, linked by `answer`, then `speculated`, then null. Returns its two ends. */
  grow(
    from: TreeNode,
    answer: Answer,
    requests: readonly Request[],
    speculated: readonly Answer[],
  ): [TreeNode, TreeNode] {
    if (this.#bytes > this.#capBytes) this.#prune();
    if (from.generation !== this.#generation) {
      from.generation = this.#generation;
      this.#detached.push(from);
    }
    let last = from;
    for (let index = 0; index < requests.length; index++) {
      const given = index === 0 ? answer : index <= speculated.length ? speculated[index - 1] : null;
      const node = new TreeNode(requests[index], from.origin, last, given, this.#generation);
      last.adopt(node);
      this.#bytes += weigh(node);
      last = node;
    }
    return [from.child(answer) as TreeNode, last];
  }

  /** Keeps, nearest the roots first and up to half the cap, the nodes that have been of use since the last pruning. */
  #prune(): void {
    this.#generation++;
    this.#bytes = 0;
    const kept: TreeNode[] = [];
    const dropped = this.#detached;
    this.#detached = [];
    for (const byLaunch of this.#roots.values()) {
      for (const [launch, root] of byLaunch) {
        if (!root.revisited) byLaunch.delete(launch);
        (root.revisited ? kept : dropped).push(root);
      }
    }
    for (const node of kept) {
      node.revisited = false;
      node.generation = this.#generation;
      for (const child of node.removeChildren()) {
        const keep = child.revisited && this.#bytes < this.#capBytes / 2;
        if (keep) {
          node.adopt(child);
          this.#bytes += weigh(child);
        }
        (keep ? kept : dropped).push(child);
      }
    }
    // A snapshot may still hold a dropped node, and through it every ancestor, so their edges have to go too.
    for (const node of dropped) for (const child of node.removeChildren()) dropped.push(child);
  }
}
