import { range, scaleLinear } from 'd3';
import { type ReactElement, useEffect, useLayoutEffect, useMemo, useRef, useState } from 'react';
import type { RunId } from '../../server/contract/index.ts';
import { useSize } from '../controls/size.ts';
import { useCursor } from '../state/cursor.ts';
import { useRemote } from '../state/remote.ts';
import { drawScene } from './draw.ts';
import { Gutter } from './Gutter.tsx';
import { attachGestures } from './gestures.ts';
import { bottomOf, GLYPH_PIXELS, layOut, type Palette, RULER_HEIGHT, type Scene } from './scene.ts';
import { Targets } from './Targets.tsx';
import { Tooltip } from './Tooltip.tsx';
import type { Trace } from './trace.ts';
import { useViewport } from './viewport.ts';

/** Labels are fetched in whole pages, so that panning asks for them only now and then. */
const PAGE = 256;

export function Lanes({ run, trace, palette }: { run: RunId; trace: Trace; palette: Palette }): ReactElement {
  const area = useRef<HTMLDivElement>(null);
  const canvas = useRef<HTMLCanvasElement>(null);
  const scrollbar = useRef<HTMLDivElement>(null);
  const { width, height } = useSize(area);
  const { from, to, filter, opened, tasks } = useViewport();
  const cursor = useCursor((state) => state.cursor);
  const choices = useCursor((state) => state.choices);
  const [scrolled, setScrolled] = useState(0);

  const rows = useMemo(
    () => layOut(trace, Object.fromEntries(opened.map((thread) => [thread, tasks[thread]])), height),
    [trace, opened, tasks, height],
  );
  const threadRows = useMemo(() => rows.filter((row) => row.kind === 'thread'), [rows]);
  const overflow = Math.max(0, bottomOf(rows) + RULER_HEIGHT - height);
  const stepWidth = width / (to - from);

  const wanted = stepWidth >= GLYPH_PIXELS ? range(Math.floor(from / PAGE) * PAGE, Math.ceil(to / PAGE) * PAGE) : null;
  const fetched = useRemote('steps', wanted && { run, indices: wanted }).data;
  const labels = useMemo(
    () => new Map(fetched?.run === run ? fetched.rows.map((row) => [row.index, row]) : []),
    [fetched, run],
  );

  const scene: Scene = {
    ...{ trace, width, height, from, to, stepWidth, rows, threadRows, cursor, choices, labels, palette },
    x: scaleLinear([from, to], [0, width]),
    scroll: Math.min(scrolled, overflow),
    filter: filter === null ? -1 : trace.timeline.places.indexOf(filter),
  };
  const latest = useRef(scene);
  useLayoutEffect(() => {
    latest.current = scene;
    if (width > 0 && canvas.current) drawScene(canvas.current, scene);
  });

  const scrollBy = useRef((pixels: number): void => scrollbar.current?.scrollBy(0, pixels)).current;
  useEffect(() => attachGestures(canvas.current as HTMLCanvasElement, () => latest.current, scrollBy), [scrollBy]);

  useEffect(() => {
    const { threadRows, rows, scroll, height } = latest.current;
    const row = threadRows[trace.laneOf(cursor.thread) ?? 0];
    // A thread's task lanes count as the thread, so stepping in one of them does not scroll it away.
    const bottom = bottomOf(
      rows.filter((other) => other.kind !== 'token' && row.kind === 'thread' && other.lane === row.lane),
    );
    const visible = height - RULER_HEIGHT;
    if (bottom - row.height < scroll) scrollBy(row.top - scroll);
    else if (visible > 0 && row.top + row.height > scroll + visible) scrollBy(row.top + row.height - scroll - visible);
  }, [cursor, trace, scrollBy]);

  return (
    <div className="lanes">
      <Gutter trace={trace} rows={rows} scroll={scene.scroll} height={height} scrollBy={scrollBy} />
      <div
        id="timeline"
        className="lanes-area"
        ref={area}
        tabIndex={0}
        role="slider"
        aria-label="Timeline"
        aria-valuemin={0}
        aria-valuemax={trace.length}
        aria-valuenow={cursor.step}
        data-from={from}
        data-to={to}
      >
        <canvas ref={canvas} style={{ width, height }} />
      </div>
      <Targets scene={scene} />
      <div
        className="lanes-scrollbar"
        ref={scrollbar}
        tabIndex={-1}
        hidden={overflow === 0}
        onScroll={({ currentTarget }) => setScrolled(currentTarget.scrollTop)}
      >
        <div style={{ height: bottomOf(rows) }} />
      </div>
      <Tooltip run={run} trace={trace} />
    </div>
  );
}
