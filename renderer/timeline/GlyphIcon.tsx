import type { ReactElement } from 'react';
import type { Glyph } from '../../server/contract/timeline.ts';
import { useCursor } from '../state/cursor.ts';
import { SHAPES } from './glyphs.ts';

/** A step's shape on the timeline, for use in text. */
export function GlyphIcon({ glyph, thread = null }: { glyph: Glyph; thread?: string | null }): ReactElement {
  const { path, filled, inner, meaning } = SHAPES[glyph];
  const tone = useCursor((state) => (thread === null ? undefined : state.trace?.toneOf(thread)));
  const style = { flex: 'none', color: tone === undefined ? 'var(--muted)' : `var(--thread-${tone})` };
  return (
    <svg width="12" height="12" viewBox="-1.4 -1.4 2.8 2.8" style={style} role="img" aria-label={meaning}>
      <path
        d={path}
        fill={filled ? 'currentColor' : 'none'}
        stroke="currentColor"
        strokeWidth="0.32"
        strokeLinejoin="round"
      />
      {inner && <path d={inner} fill="currentColor" />}
    </svg>
  );
}
