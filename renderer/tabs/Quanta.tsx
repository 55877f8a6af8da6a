import type { ReactElement } from 'react';
import type { Quantum } from '../../server/contract/tabs.ts';
import { count, ThreadTag } from '../controls/Names.tsx';
import { seek, useCursor } from '../state/cursor.ts';
import './Quanta.css';

/** More than this would be too thin to tell apart. */
const MOST_DRAWN = 400;

export function QuantaKey(): ReactElement {
  return (
    <span className="quanta-key tone-0">
      <i data-part="parallel" /> parallel <i data-part="serial" /> holds the token <i data-part="squashed" /> squashed
    </span>
  );
}

/** Each thread's quanta in modelled time, which shows what would overlap on real processors. */
export function Quanta({ quanta: all }: { quanta: readonly Quantum[] }): ReactElement {
  const trace = useCursor((state) => state.trace);
  const step = useCursor((state) => state.cursor.step);
  // The page of quanta that the cursor is in.
  const reached = all.findLastIndex(
    ({ parallel, serial }) => ((parallel.steps ?? serial.steps)?.from ?? Number.POSITIVE_INFINITY) <= step,
  );
  const first = Math.floor(Math.max(0, reached) / MOST_DRAWN) * MOST_DRAWN;
  const quanta = all.slice(first, first + MOST_DRAWN);
  const start = Math.min(...quanta.map(({ parallel }) => parallel.start));
  const end = Math.max(start + 1, ...quanta.map(({ serial }) => serial.start + serial.operations));
  const percent = (time: number): string => `${(100 * time) / (end - start)}%`;

  const part = (quantum: Quantum, kind: 'parallel' | 'serial'): ReactElement | null => {
    const { operations, start: begins, steps } = quantum[kind];
    if (operations === 0) return null;
    const look = kind === 'parallel' && quantum.squashed ? 'squashed' : kind;
    const label = `${quantum.thread}, round ${quantum.round}: ${count(operations)} operations, ${look}`;
    const target = (steps ?? quantum.serial.steps ?? quantum.parallel.steps)?.from;
    return (
      <button
        key={`${quantum.round} ${kind} ${begins}`}
        type="button"
        tabIndex={-1}
        data-part={look}
        aria-current={steps !== null && steps.from <= step && step < steps.to}
        aria-label={label}
        title={label}
        style={{ left: percent(begins - start), width: percent(operations) }}
        onClick={() => target !== undefined && seek(target)}
      />
    );
  };
  return (
    <section className="scroll quanta" aria-label="Quanta in modelled time">
      {[...Map.groupBy(quanta, ({ thread }) => thread)].map(([thread, own]) => (
        <div key={thread} className={`row tone-${trace?.toneOf(thread)}`}>
          <ThreadTag name={thread} />
          <div className="quanta-lane">
            {own.flatMap((quantum) => [part(quantum, 'parallel'), part(quantum, 'serial')])}
          </div>
        </div>
      ))}
      <div className="row quanta-axis">
        <span>{count(start)}</span>
        <span>modelled time, in operations</span>
        <span>{count(end)}</span>
      </div>
    </section>
  );
}
