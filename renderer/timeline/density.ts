import { lowerBound } from '../../server/contract/timeline.ts';
import type { LaneSpans, LaneSteps } from './trace.ts';

// Summing a lane up at the resolution of the screen. The work depends on the pixels, not on the number of steps.

export interface Window {
  readonly from: number;
  readonly to: number;
  readonly width: number;
}

/** Calls `emit` for each stretch of pixels that holds steps, telling those with a write from those without. */
export function forEachStretch(
  { steps, writes }: LaneSteps,
  { from, to, width }: Window,
  emit: (left: number, right: number, writing: boolean) => void,
): void {
  const perPixel = (to - from) / width;
  let [left, right, writing] = [0, 0, false];
  for (let at = lowerBound(steps, Math.floor(from)); at < steps.length && steps[at] < to; ) {
    const pixel = Math.floor((steps[at] - from) / perPixel);
    const next = lowerBound(steps, from + (pixel + 1) * perPixel, at + 1);
    const end = Math.max(pixel + 1, Math.floor((steps[next - 1] + 1 - from) / perPixel));
    const wrote = writes[next] > writes[at];
    if (pixel > right || wrote !== writing) {
      if (right !== left) emit(left, right, writing);
      [left, writing] = [pixel, wrote];
    }
    right = end;
    at = next;
  }
  if (right !== left) emit(left, right, writing);
}

/** Calls `emit` for the spans in view, passing over those that end in the same pixel as the last. */
export function forEachSpan(spans: LaneSpans, { from, to, width }: Window, emit: (span: number) => void): void {
  const perPixel = (to - from) / width;
  for (let at = lowerBound(spans.to, from - 1); at < spans.to.length && spans.from[at] < to; ) {
    emit(at);
    at = lowerBound(spans.to, spans.to[at] + perPixel, at + 1);
  }
}
