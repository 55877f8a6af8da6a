import { type ReactElement, useMemo } from 'react';
import type { Communication } from '../../server/contract/tabs.ts';
import { count, counted, ThreadTag } from '../controls/Names.tsx';
import type { Trace } from '../timeline/trace.ts';
import './Matrix.css';

const MOST_IN_MATRIX = 24;

/** A writer's lane and a reader's. */
export type Cell = readonly [number, number];

interface MatrixProps {
  readonly trace: Trace;
  readonly pairs: Communication;
  readonly chosen: Cell | null;
  readonly choose: (cell: Cell | null) => void;
}

/** How many pairs go from each thread to each other. */
export function Matrix({ trace, pairs, chosen, choose }: MatrixProps): ReactElement {
  const { lane, threads } = trace.timeline;
  const { counts, lanes, most } = useMemo(() => {
    const counts = new Map<number, number>();
    for (const [at, to] of pairs.to.entries()) {
      const key = lane[pairs.from[at]] * threads.length + lane[to];
      counts.set(key, (counts.get(key) ?? 0) + 1);
    }
    const used = new Set([...counts.keys()].flatMap((key) => [Math.floor(key / threads.length), key % threads.length]));
    return {
      counts,
      lanes: [...used].sort((a, b) => a - b),
      most: [...counts.values()].reduce((a, b) => Math.max(a, b), 1),
    };
  }, [pairs, lane, threads]);
  const shown = lanes.slice(0, MOST_IN_MATRIX);
  return (
    <div className="scroll matrix">
      <table aria-label="Pairs by writer and reader">
        {lanes.length > shown.length && (
          <caption>
            The first {shown.length} of {lanes.length} threads
          </caption>
        )}
        <thead>
          <tr>
            <th className="faint">from \ to</th>
            {shown.map((reader) => (
              <th key={reader} scope="col">
                <ThreadTag name={threads[reader]} />
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {shown.map((writer) => (
            <tr key={writer}>
              <th scope="row">
                <ThreadTag name={threads[writer]} />
              </th>
              {shown.map((reader) => {
                const pairCount = counts.get(writer * threads.length + reader) ?? 0;
                const pressed = chosen?.[0] === writer && chosen[1] === reader;
                const background = `color-mix(in srgb, var(--accent) ${8 + (32 * pairCount) / most}%, transparent)`;
                const label = `${counted(pairCount, 'pair')} from ${threads[writer]} to ${threads[reader]}`;
                return (
                  <td key={reader}>
                    {pairCount > 0 && (
                      <button
                        type="button"
                        style={{ background }}
                        aria-label={label}
                        aria-pressed={pressed}
                        onClick={() => choose(pressed ? null : [writer, reader])}
                      >
                        {count(pairCount)}
                      </button>
                    )}
                  </td>
                );
              })}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
