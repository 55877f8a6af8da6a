import { type D3ZoomEvent, select, zoom, zoomIdentity } from 'd3';
import { create } from 'zustand';
import type { Change } from '../../server/contract/index.ts';
import type { Target } from '../../server/contract/moment.ts';
import { GLYPH, NO_LANE } from '../../server/contract/timeline.ts';
import { moveTo, seek, useCursor } from '../state/cursor.ts';
import { branch } from '../state/schedules.ts';
import { bottomOf, GLYPH_PIXELS, type Hit, hitTest, RULER_HEIGHT, type Scene } from './scene.ts';
import { extent, FEWEST_STEPS, panBy, showRange } from './viewport.ts';

const DRAG_PIXELS = 5;
const SNAP_PIXELS = 14;

export interface Drag {
  readonly step: number;
  readonly x: number;
  /** What letting go here would do. */
  readonly change: Change | null;
  readonly text: string;
}

export const usePointer = create(() => ({
  hover: null as (Hit & { x: number; y: number }) | null,
  drag: null as Drag | null,
}));

/** Dropping a step past another thread's step puts it on the other side of that step. */
function dragTo(scene: Scene, step: number, x: number): Drag {
  const { cursor, choices } = useCursor.getState();
  const distance = ({ at }: Target): number => Math.abs(scene.x(at) - x);
  const [target] = (cursor.step === step ? (choices?.targets ?? []) : []).toSorted((a, b) => distance(a) - distance(b));
  if (target && distance(target) <= SNAP_PIXELS) {
    return {
      step,
      x: scene.x(target.at),
      change: target.change,
      text: target.value === null ? 'Prevented' : `Read ${target.value}`,
    };
  }
  const { lane } = scene.trace.timeline;
  const dropped = Math.max(0, Math.min(scene.trace.length - 1, Math.floor(scene.x.invert(x))));
  const back = dropped < step ? 1 : -1;
  let other = dropped;
  while (other !== step && (lane[other] === lane[step] || lane[other] === NO_LANE)) other += back;
  if (other === step) return { step, x, change: null, text: 'Drag past another thread’s step' };
  const change: Change = { type: 'reorder', first: Math.min(step, other), second: Math.max(step, other), follow: step };
  return {
    step,
    x,
    change,
    text: `Move ${other < step ? 'before' : 'after'} step ${other} of ${scene.trace.threadAt(other)}`,
  };
}

/** Wires the canvas up: d3 pans and zooms; the ruler scrubs; a click selects; a step can be dragged. */
export function attachGestures(
  canvas: HTMLCanvasElement,
  sceneNow: () => Scene,
  scrollBy: (pixels: number) => void,
): () => void {
  const pointOf = (event: MouseEvent): [number, number] => {
    const box = canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const draggable = (hit: Hit | undefined): hit is Hit & { kind: 'step' } => {
    const { stepWidth, trace } = sceneNow();
    return hit?.kind === 'step' && stepWidth >= GLYPH_PIXELS && trace.timeline.glyph[hit.step] !== GLYPH.minor;
  };
  const zooms = (event: WheelEvent): boolean => {
    const { rows, height } = sceneNow();
    const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    return event.ctrlKey || event.metaKey || (!sideways && bottomOf(rows) + RULER_HEIGHT <= height);
  };

  const behaviour = zoom<HTMLCanvasElement, unknown>()
    .clickDistance(DRAG_PIXELS)
    .wheelDelta(({ deltaY, deltaMode, ctrlKey }: WheelEvent) => {
      const pixels = deltaY * (deltaMode === 0 ? 1 : 20);
      // A pinch arrives as many small turns with Ctrl held.
      return -pixels * (ctrlKey && Math.abs(pixels) < 40 ? 0.02 : 0.004);
    })
    .filter((event: MouseEvent) => {
      const { from, to, width } = sceneNow();
      const [x, y] = pointOf(event);
      const wanted =
        event instanceof WheelEvent
          ? zooms(event)
          : !event.button && y >= RULER_HEIGHT && !draggable(hitTest(sceneNow(), x, y));
      if (!wanted) return false;
      // The viewport also changes by keys and the minimap, so d3 is told where it is as each gesture begins.
      const scale = extent() / (to - from);
      behaviour.scaleExtent([1, extent() / FEWEST_STEPS]).translateExtent([
        [0, 0],
        [width, Number.POSITIVE_INFINITY],
      ]);
      select(canvas).property('__zoom', zoomIdentity.scale(scale).translate((-from * width) / extent(), 0));
      return true;
    })
    .on('zoom', ({ transform }: D3ZoomEvent<HTMLCanvasElement, unknown>) => {
      usePointer.setState({ hover: null });
      showRange((transform.invertX(0) * extent()) / sceneNow().width, extent() / transform.k);
    });
  select(canvas).call(behaviour).on('dblclick.zoom', null);

  const listening = new AbortController();
  const on = <Type extends keyof HTMLElementEventMap>(
    type: Type,
    listener: (event: HTMLElementEventMap[Type]) => void,
  ): void => canvas.addEventListener(type, listener, { signal: listening.signal, passive: false });
  let pressed: { x: number; step: number | 'ruler' } | undefined;
  let handled = false;

  on('wheel', (event) => {
    event.preventDefault();
    if (zooms(event)) return;
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) panBy(sideways / sceneNow().width);
    else scrollBy(event.deltaY);
  });
  on('pointerdown', (event) => {
    if (event.button !== 0) return;
    const [x, y] = pointOf(event);
    const hit = hitTest(sceneNow(), x, y);
    canvas.parentElement?.focus({ preventScroll: true });
    pressed = y < RULER_HEIGHT ? { x, step: 'ruler' } : draggable(hit) ? { x, step: hit.step } : undefined;
    handled = pressed !== undefined;
    if (pressed === undefined) return;
    canvas.setPointerCapture(event.pointerId);
    seek(pressed.step === 'ruler' ? sceneNow().x.invert(x) : pressed.step);
  });
  on('pointermove', (event) => {
    const [x, y] = pointOf(event);
    const scene = sceneNow();
    if (pressed?.step === 'ruler') seek(scene.x.invert(x));
    else if (pressed && (usePointer.getState().drag || Math.abs(x - pressed.x) > DRAG_PIXELS)) {
      usePointer.setState({ hover: null, drag: dragTo(scene, pressed.step, x) });
    } else if (event.buttons === 0) {
      const hit = hitTest(scene, x, y);
      canvas.style.cursor = y < RULER_HEIGHT ? 'ew-resize' : draggable(hit) ? 'grab' : 'default';
      usePointer.setState({ hover: hit ? { ...hit, x: event.clientX, y: event.clientY } : null });
    }
  });
  on('pointerup', () => {
    const change = usePointer.getState().drag?.change;
    if (change) branch(change);
  });
  on('lostpointercapture', () => {
    pressed = undefined;
    usePointer.setState({ drag: null });
  });
  on('pointerleave', () => usePointer.setState({ hover: null }));
  on('click', (event) => {
    if (handled) return;
    const [x, y] = pointOf(event);
    const hit = hitTest(sceneNow(), x, y);
    if (hit?.kind === 'access') moveTo(hit.access.cursor);
    else seek(hit?.kind === 'step' ? hit.step : sceneNow().x.invert(x));
  });

  return () => {
    listening.abort();
    select(canvas).on('.zoom', null);
  };
}
