import { type PointerEvent, type ReactElement, useLayoutEffect, useRef } from 'react';
import { useSize } from '../controls/size.ts';
import { useCursor } from '../state/cursor.ts';
import { forEachStretch } from './density.ts';
import { prepare } from './draw.ts';
import { colourOf, type Palette } from './scene.ts';
import type { Trace } from './trace.ts';
import { extent, showRange, useViewport } from './viewport.ts';

const PADDING = 4;

/** The whole run. It is drawn once; the part in view and the cursor are elements over it. */
export function Minimap({ trace, palette }: { trace: Trace; palette: Palette }): ReactElement {
  const area = useRef<HTMLDivElement>(null);
  const canvas = useRef<HTMLCanvasElement>(null);
  const { width, height } = useSize(area);
  const from = useViewport((view) => view.from);
  const to = useViewport((view) => view.to);
  const step = useCursor((state) => state.cursor.step);
  const whole = extent();

  useLayoutEffect(() => {
    if (width === 0 || canvas.current === null) return;
    const context = prepare(canvas.current, width, height, palette.panel);
    const pitch = Math.min(4, (height - 2 * PADDING) / trace.lanes.length);
    const top = (height - pitch * trace.lanes.length) / 2;
    context.globalAlpha = 0.7;
    for (const [lane, steps] of trace.lanes.entries()) {
      context.fillStyle = colourOf(palette, lane);
      forEachStretch(steps, { from: 0, to: whole, width }, (left, right) => {
        context.fillRect(left, Math.floor(top + lane * pitch), right - left, Math.max(1, Math.floor(pitch) - 1));
      });
    }
    context.globalAlpha = 1;
    context.fillStyle = palette.bad;
    for (const fault of trace.timeline.faults) {
      context.fillRect(Math.min(width - 2, ((fault.step + 0.5) / whole) * width - 1), PADDING, 2, height - 2 * PADDING);
    }
  }, [trace, palette, width, height, whole]);

  const centre = (event: PointerEvent<HTMLElement>): void => {
    if (event.buttons !== 1) return;
    event.currentTarget.setPointerCapture(event.pointerId);
    const share = (event.clientX - event.currentTarget.getBoundingClientRect().left) / width;
    showRange(share * whole - (to - from) / 2, to - from);
  };
  const percent = (position: number): string => `${(position / whole) * 100}%`;
  return (
    <div
      className="run-map"
      ref={area}
      onPointerDown={centre}
      onPointerMove={centre}
      title="The whole run. Drag to pan."
    >
      <canvas ref={canvas} style={{ width, height }} />
      {to - from < whole && <div className="minimap-view" style={{ left: percent(from), width: percent(to - from) }} />}
      <div className="minimap-cursor" style={{ left: percent(step + 0.5) }} />
    </div>
  );
}
