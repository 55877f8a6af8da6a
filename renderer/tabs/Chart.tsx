import { area, curveLinear, curveStepAfter, line, type ScaleContinuousNumeric, scaleLinear, scaleSymlog } from 'd3';
import { type ReactElement, useRef } from 'react';
import { useSize } from '../controls/size.ts';
import './Chart.css';

type Point = readonly [number, number];

interface ChartProps {
  readonly label: string;
  readonly points: readonly Point[];
  /** `steps`: each value holds until the next. `growth`: samples of what mostly happens early, on a log scale. */
  readonly shape: 'steps' | 'growth';
  /** The top of the vertical axis. By default, the highest point. */
  readonly top?: number;
  /** The words at each end of the horizontal axis. */
  readonly ends: readonly [string, string];
}

const MARGIN = { left: 36, right: 12, top: 6, bottom: 20 };

/** A small line chart, which fills the room that it is given. */
export function Chart({ label, points, shape, top, ends }: ChartProps): ReactElement {
  const box = useRef<HTMLDivElement>(null);
  const { width, height } = useSize(box);
  const highest = top ?? Math.max(1, ...points.map(([, value]) => value));
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const across: ScaleContinuousNumeric<number, number> = shape === 'steps' ? scaleLinear() : scaleSymlog();
  const x = across.domain([0, points.at(-1)?.[0] || 1]).range([MARGIN.left, right]);
  const y = scaleLinear([0, highest], [bottom, MARGIN.top]);
  const curve = shape === 'steps' ? curveStepAfter : curveLinear;
  const placed = points.map(([along, up]): [number, number] => [x(along), y(up)]);
  return (
    <div className="chart" ref={box}>
      {width > 0 && (
        <svg width={width} height={height} role="img" aria-label={label}>
          {[0, highest].map((value) => (
            <g key={value}>
              <line x1={MARGIN.left} x2={right} y1={y(value)} y2={y(value)} />
              <text x={MARGIN.left - 6} y={y(value) + 3} textAnchor="end">
                {value}
              </text>
            </g>
          ))}
          <path className="chart-area" d={area().y0(bottom).curve(curve)(placed) ?? ''} />
          <path className="chart-line" d={line().curve(curve)(placed) ?? ''} />
          <text x={MARGIN.left} y={height - 7}>
            {ends[0]}
          </text>
          <text x={right} y={height - 7} textAnchor="end">
            {ends[1]}
          </text>
        </svg>
      )}
    </div>
  );
}
