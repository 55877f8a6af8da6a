import { type ReactElement, useCallback, useMemo, useState } from 'react';
import type { RunId } from '../../server/contract/index.ts';
import type { StepRow } from '../../server/contract/timeline.ts';
import { count, Place, ThreadTag } from '../controls/Names.tsx';
import { seek, useCursor } from '../state/cursor.ts';
import { useRemote } from '../state/remote.ts';
import { GlyphIcon } from '../timeline/GlyphIcon.tsx';
import './StepLink.css';

/** Fetches the steps that the rows in view of a long list need. Give `onRange` to the list. */
export function useStepRows(
  run: RunId,
  stepsOf: (row: number) => number[],
): { rows: ReadonlyMap<number, StepRow>; onRange: (from: number, to: number) => void } {
  const [[from, to], setRange] = useState([0, 0]);
  const indices = Array.from({ length: to - from }, (_, row) => stepsOf(from + row)).flat();
  const { data } = useRemote('steps', { run, indices: indices.filter((index) => index >= 0) });
  const rows = useMemo(() => new Map(data?.run === run ? data.rows.map((row) => [row.index, row]) : []), [data, run]);
  return { rows, onRange: useCallback((first, end) => setRange([first, end]), []) };
}

interface StepLinkProps {
  readonly row: StepRow | undefined;
  /** By default, the cursor goes to the step. */
  readonly onClick?: () => void;
  readonly run?: RunId;
}

/** A step in words, which takes the cursor there. */
export function StepLink({ row, onClick, run }: StepLinkProps): ReactElement {
  const current = useCursor((state) => state.cursor.step === row?.index && (run === undefined || run === state.run));
  const digits = useCursor((state) => Math.max(2, count(state.trace?.length ?? 0).length));
  if (row === undefined) return <span className="step-link" />;
  return (
    <button
      type="button"
      className="row-main step-link"
      data-current={current}
      title={`${row.thread ?? ''} ${row.text}`}
      onClick={onClick ?? (() => seek(row.index))}
    >
      <span className="step-number" style={{ minWidth: `${digits + 1}ch` }}>
        {count(row.index)}
      </span>
      <GlyphIcon glyph={row.glyph} thread={row.thread} />
      <ThreadTag name={row.thread} />
      <span className="clip">{row.text}</span>
      <Place location={row.location} />
    </button>
  );
}
