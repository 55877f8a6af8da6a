import type { ThreadName } from '../protocol/names.ts';
import type { Answer, Request } from '../protocol/request.ts';
import { NO_SITE } from '../protocol/source.ts';
import { ThreadNode } from '../protocol/threads.ts';
import { fingerprint } from '../wire/fingerprint.ts';
import type { Feed } from '../wire/messages.ts';
import type { Host } from './host.ts';

/** Which thread a tree belongs to. A thread that is launched differently has another tree. */
export interface Origin {
  readonly thread: ThreadName;
  readonly launch: string;
}

/** Seeds do not come again, so only the subtrees of the latest few are worth keeping. */
const SEEDS_KEPT = 4;

/** A node holds its thread's next request, and has one edge for each answer seen. */
export class TreeNode extends ThreadNode {
  readonly origin: Origin;
  readonly parent: TreeNode | undefined;
  /** The answer that led here from `parent`. */
  readonly answer: Answer;
  /** Most nodes have one edge, so the first needs no map. */
  #first: TreeNode | undefined;
  #others: Map<Answer, TreeNode> | undefined;
  #fingerprint: number | undefined;
  /** The host that is parked here. */
  host: Host | undefined;
  /** Whether a step has come back to this node since the trees were last pruned. */
  revisited = false;
  /** The last pruning that found it, or the one after which it was made. */
  generation: number;
  /** For a node in a loop: how many turns it is known to make, and whether it then leaves. */
  loop: { turns: number; leaves: boolean; counts?: boolean } | undefined;

  constructor(request: Request, origin: Origin, parent: TreeNode | undefined, answer: Answer, generation: number) {
    super(request);
    this.origin = origin;
    this.parent = parent;
    this.answer = answer;
    this.generation = generation;
  }

  static root(origin: Origin, generation: number): TreeNode {
    return new TreeNode({ kind: 'start', site: NO_SITE, ticks: 0 }, origin, undefined, null, generation);
  }

  child(answer: Answer): TreeNode | undefined {
    const first = this.#first;
    return first !== undefined && first.answer === answer ? first : this.#others?.get(answer);
  }

  adopt(child: TreeNode): void {
    if (this.#first === undefined) {
      this.#first = child;
      return;
    }
    // Not `clear`: V8 links a cleared table to its successor, and one that has grown old then keeps all later ones alive.
    if (this.#others === undefined || (this.kind === 'seed' && this.#others.size >= SEEDS_KEPT)) {
      this.#others = new Map();
    }
    this.#others.set(child.answer, child);
  }

  /** Removes and returns every child. */
  removeChildren(): TreeNode[] {
    const children = [...(this.#first ? [this.#first] : []), ...(this.#others?.values() ?? [])];
    this.#first = undefined;
    this.#others = undefined;
    return children;
  }

  /** What a rerun is fed to get to this node and give it `answer`. */
  tape(answer: Answer): Feed {
    const answers: Answer[] = [];
    const fingerprints: number[] = [];
    let given = answer;
    for (let node: TreeNode = this; node.parent !== undefined; node = node.parent) {
      node.#fingerprint ??= fingerprint(node.request);
      answers.push(given);
      fingerprints.push(node.#fingerprint);
      given = node.answer;
    }
    return { answers: answers.reverse(), fingerprints: fingerprints.reverse() };
  }

  /** The node for request `index` of the tape that leads here. */
  ancestor(index: number): TreeNode {
    const path: TreeNode[] = [];
    for (let node: TreeNode = this; node.parent !== undefined; node = node.parent) path.push(node);
    return path[path.length - 1 - index];
  }
}
