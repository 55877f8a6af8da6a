import type { ReactElement } from 'react';
import type { StoryWait } from '../../engine/protocol/story.ts';
import { moveTo, useCursor } from '../state/cursor.ts';
import './WaitGraph.css';

const MOST_THREADS = 8;
const NODE = { width: 58, height: 20 };
const WIDTH = 250;
const LONGEST_LABEL = 22;

type Point = readonly [number, number];

/** Where a line from a node's middle towards `to` leaves the node. */
function rim([x, y]: Point, to: Point): Point {
  const [dx, dy] = [to[0] - x, to[1] - y];
  const share = Math.min((NODE.width / 2 + 3) / Math.abs(dx), (NODE.height / 2 + 3) / Math.abs(dy));
  return [x + dx * share, y + dy * share];
}

function Edge({ from, to, label, inCycle }: { from: Point; to: Point; label: string; inCycle: boolean }): ReactElement {
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const length = Math.hypot(dx, dy);
  // Each edge bows to its left, so that two threads waiting for each other make a ring.
  const bowed = (by: number): Point => [
    (from[0] + to[0]) / 2 + (dy / length) * by,
    (from[1] + to[1]) / 2 - (dx / length) * by,
  ];
  const [labelX, labelY] = length === 0 ? [from[0], from[1] - 28] : bowed(27);
  const path =
    length === 0
      ? `M${from[0] - 10} ${from[1] - 11}c-4-16 24-16 20-2`
      : `M${rim(from, bowed(26))}Q${bowed(26)} ${rim(to, bowed(26))}`;
  return (
    <g className="wait-edge" data-cycle={inCycle}>
      <path d={path} markerEnd={inCycle ? 'url(#wait-cycle)' : 'url(#wait-arrow)'} />
      <text x={labelX} y={labelY}>
        {label.length > LONGEST_LABEL ? `${label.slice(0, LONGEST_LABEL - 1)}…` : label}
      </text>
    </g>
  );
}

/** Who waits for whom: an arrow from each stuck thread to the thread that holds what it wants. */
export function WaitGraph({ waits: all }: { waits: readonly StoryWait[] }): ReactElement {
  const trace = useCursor((state) => state.trace);
  // Where there is a ring, it is the whole of the matter. A parent that idles for a stuck worker is no part of it.
  const stuck = [all.filter(({ inCycle }) => inCycle), all.filter(({ resource }) => resource !== null), all];
  const waits = stuck.find((some) => some.length > 0) ?? [];
  const targetsOf = ({ holders, resource }: StoryWait): readonly string[] =>
    holders.length > 0 || resource === null ? holders : ['nobody'];
  const names = [...new Set(waits.flatMap((wait) => [wait.thread, ...targetsOf(wait)]))].slice(0, MOST_THREADS);
  const height = names.length <= 2 ? 70 : 150;
  const points = new Map(
    names.map((name, at): [string, Point] => {
      const angle = Math.PI + (2 * Math.PI * at) / names.length;
      return [name, [WIDTH / 2 + (WIDTH / 2 - 40) * Math.cos(angle), height / 2 + (height / 2 - 24) * Math.sin(angle)]];
    }),
  );
  const description = waits.map(({ thread, text }) => `${thread} ${text}`).join('; ');
  return (
    <figure className="wait-graph" style={{ width: WIDTH, height }} aria-label="Wait-for graph">
      <svg width={WIDTH} height={height} role="img" aria-label={description}>
        {['wait-arrow', 'wait-cycle'].map((id) => (
          <marker key={id} id={id} viewBox="0 0 8 8" refX="6" refY="4" markerWidth="5" markerHeight="5" orient="auto">
            <path d="M0 0 8 4 0 8z" />
          </marker>
        ))}
        {waits.flatMap((wait) =>
          targetsOf(wait).map((holder) => {
            const [from, to] = [points.get(wait.thread), points.get(holder)];
            return (
              from &&
              to && (
                <Edge
                  key={`${wait.thread} ${holder}`}
                  from={from}
                  to={to}
                  label={wait.resource ?? ''}
                  inCycle={wait.inCycle}
                />
              )
            );
          }),
        )}
      </svg>
      {[...points].map(([thread, [left, top]]) => (
        <button
          key={thread}
          type="button"
          className={`clip tone-${thread === 'nobody' ? 'none' : trace?.toneOf(thread)}`}
          style={{ left, top, ...NODE }}
          disabled={thread === 'nobody'}
          title={waits.find((wait) => wait.thread === thread)?.text}
          onClick={() => moveTo({ step: trace?.length ?? 0, thread, line: null })}
        >
          {thread}
        </button>
      ))}
    </figure>
  );
}
