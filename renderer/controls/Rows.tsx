import { useVirtualizer } from '@tanstack/react-virtual';
import { type KeyboardEvent, type ReactElement, type ReactNode, useEffect, useRef } from 'react';
import './Rows.css';

const ROW_HEIGHT = 22;

/** Up and down move between the rows of a list, as in a native one. */
export function moveFocus(event: KeyboardEvent<HTMLElement>): void {
  const direction = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (direction === undefined || event.target instanceof HTMLInputElement) return;
  const rows = [...event.currentTarget.querySelectorAll<HTMLElement>('button.row, .row > .row-main')];
  const current = rows.findIndex((row) => (row.closest('.row') as HTMLElement).contains(document.activeElement));
  rows[current + direction]?.focus();
  event.preventDefault();
}

/** A ref for the row that the cursor is on. It waits for the frame, when the layout has to be worked out anyway. */
export function bringIntoView(row: HTMLElement | null): void {
  if (row) requestAnimationFrame(() => row.scrollIntoView({ block: 'nearest' }));
}

interface RowsProps {
  readonly label: string;
  readonly count: number;
  readonly children: (index: number) => ReactNode;
  /** Told which rows are in view, for lists that fetch them. */
  readonly onRange?: (from: number, to: number) => void;
}

/** A list of equal rows, of which only the visible ones exist. */
export function Rows({ label, count, children, onRange }: RowsProps): ReactElement {
  const scroller = useRef<HTMLElement>(null);
  const virtualizer = useVirtualizer({
    count,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 8,
  });
  const items = virtualizer.getVirtualItems();
  const [from, to] = [items[0]?.index ?? 0, (items.at(-1)?.index ?? 0) + 1];
  useEffect(() => onRange?.(from, to), [onRange, from, to]);
  return (
    <section className="rows" ref={scroller} aria-label={label} onKeyDown={moveFocus}>
      <ul style={{ height: virtualizer.getTotalSize() }}>
        {items.map(({ index, start }) => (
          <li key={index} style={{ top: start }}>
            {children(index)}
          </li>
        ))}
      </ul>
    </section>
  );
}
