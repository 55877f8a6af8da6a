import type { SourceUnit } from '../protocol/module.ts';
import type { Positions } from '../protocol/positions.ts';
import type { Site, SiteId } from '../protocol/source.ts';
import type { Node } from './ast.ts';

interface Span {
  readonly start: number;
  readonly end: number;
}

/** A site as the instrumenter finds it. Few are ever looked at, so lines and texts are worked out on demand. */
export interface SiteRecord {
  readonly owner: UnitSites;
  readonly offset: number;
  readonly text: Span;
  readonly subject: Span | undefined;
  readonly index: Span | undefined;
  readonly call: Span | undefined;
}

interface SiteParts {
  readonly offset?: number;
  readonly text?: Span;
  readonly subject?: Span;
  readonly index?: Span;
  readonly call?: Span;
}

const LONGEST_TEXT = 60;
const LONGEST_CALL = 2000;

/** Copies a node's extent, so that the tree can be collected. */
const spanOf = ({ start, end }: Span): Span => ({ start, end });

/** The sites of one unit. Every instrumentation of the unit shares them. */
export class UnitSites {
  readonly #ids = new Map<string, SiteId>();

  constructor(
    private readonly table: SiteRecord[],
    private readonly unit: SourceUnit,
    private readonly positions: Positions,
  ) {}

  /** `role` tells apart sites at the same node. */
  id(role: string, node: Node, { offset = node.start, text = node, subject, index, call }: SiteParts = {}): SiteId {
    const key = `${role}${node.start}:${node.end}`;
    let id = this.#ids.get(key);
    if (id === undefined) {
      const parts = { text: spanOf(text), subject: subject && spanOf(subject), call: call && spanOf(call) };
      id = this.table.push({ owner: this, offset, ...parts, index: index && spanOf(index) });
      this.#ids.set(key, id);
    }
    return id;
  }

  describe({ offset, text, subject, index, call }: SiteRecord): Site {
    const location = this.unit.origin ?? { file: this.unit.file, ...this.positions.at(offset) };
    return {
      ...location,
      text: this.#shortened(text),
      ...(subject && { subject: this.#shortened(subject) }),
      ...(index && { index: this.#shortened(index) }),
      ...(call && call.end - call.start <= LONGEST_CALL && { call: this.#callText(call) }),
    };
  }

  #shortened({ start, end }: Span): string {
    const source = this.positions.javascript.slice(start, Math.min(end, start + 10 * LONGEST_TEXT));
    const text = source.replace(/\s*\n\s*(?=\??\.)/g, '').replace(/\s+/g, ' ');
    return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT - 1)}…` : text;
  }

  /** Later lines lose the indentation of the first. */
  #callText({ start, end }: Span): string {
    const { javascript } = this.positions;
    const column = start - javascript.lastIndexOf('\n', start) - 1;
    return javascript.slice(start, end).replace(new RegExp(`\\r?\\n[ \\t]{0,${column}}`, 'g'), '\n');
  }
}
