import { GLYPH, GLYPHS, lowerBound } from '../../server/contract/timeline.ts';
import { forEachSpan, forEachStretch } from './density.ts';
import { drawGlyph, type Pen } from './glyphs.ts';
import {
  centreOf,
  colourOf,
  GLYPH_PIXELS,
  hasLabels,
  lineOf,
  type Row,
  rowOfTarget,
  type Scene,
  topOf,
} from './scene.ts';
import type { LaneSteps } from './trace.ts';

type Context = CanvasRenderingContext2D;

const SLICE_HEIGHT = 16;
const DIMMED = 0.2;
/** With fewer pixels for a step than this, nobody could tell which step a label is for. */
const LABEL_PIXELS = 8;
/** Of the 10px monospace font that labels use. */
const CHARACTER_PIXELS = 6;

/** Keeps a coordinate near the canvas: far outside it, dashes and curves cost time and lose precision. */
export const near = (scene: Scene, px: number): number => Math.max(-20, Math.min(scene.width + 20, px));

function penFor(scene: Scene, row: Row & { lane: number }): Pen {
  const radius = scene.stepWidth >= 11 ? 4.5 : scene.stepWidth >= 7 ? 3.25 : 2;
  const tone = scene.trace.toneOf(scene.trace.timeline.threads[row.lane], row.kind === 'task' ? row.task.id : 0);
  return { radius, colour: scene.palette.tones[tone], background: scene.palette.panel };
}

export function clipText(text: string, pixels: number): string {
  const room = Math.floor(pixels / CHARACTER_PIXELS);
  return text.length <= room ? text : room < 5 ? '' : `${text.slice(0, room - 1)}…`;
}

type Labeller = (text: string, x: number) => void;

/** Writes labels above a lane, leaving out each that would run into another. */
function labeller(context: Context, scene: Scene, line: number, taken: [left: number, right: number][] = []): Labeller {
  const { palette } = scene;
  // A target shows its own value.
  for (const target of scene.choices?.targets ?? []) {
    const covers = target.value !== null && lineOf(scene, rowOfTarget(scene, target)) === line;
    if (covers) taken.push([scene.x(target.at) - 8, scene.x(target.at) + 8]);
  }
  const y = line - SLICE_HEIGHT / 2 - 5;
  Object.assign(context, { font: `10px ${palette.mono}`, textAlign: 'center' });
  return (text, x) => {
    const half = (text.length * CHARACTER_PIXELS) / 2;
    if (text === '' || scene.stepWidth < LABEL_PIXELS) return;
    if (taken.some(([left, right]) => x - half < right + 3 && x + half > left - 3)) return;
    taken.push([x - half, x + half]);
    // Arrows pass beneath.
    context.fillStyle = palette.panel;
    context.fillRect(x - half - 1, y - 5, 2 * half + 2, 10);
    context.fillStyle = palette.text;
    context.fillText(text, Math.round(x), y);
  };
}

function drawWaits(context: Context, scene: Scene, lane: number, y: number): void {
  const { trace, palette } = scene;
  const { steps } = trace.lanes[lane];
  const blocked = trace.spans.blocked[lane];
  const last = Math.max(steps.at(-1) ?? 0, blocked.to.at(-1) ?? 0, trace.spans.idle[lane].to.at(-1) ?? 0);
  const [born, gone] = [near(scene, centreOf(scene, steps[0] ?? last)), near(scene, centreOf(scene, last))];
  context.fillStyle = colourOf(palette, lane);
  context.globalAlpha = 0.35;
  context.fillRect(born, y, gone - born, 1);

  context.font = `10px ${palette.sans}`;
  context.textAlign = 'center';
  for (const kind of ['idle', 'blocked'] as const) {
    const spans = trace.spans[kind][lane];
    forEachSpan(spans, scene, (span) => {
      const left = near(scene, scene.x(spans.from[span] + 1));
      const right = near(scene, scene.x(spans.to[span]));
      if (right - left < 2) return;
      const stuck =
        kind === 'blocked' && spans.to[span] === trace.length && trace.timeline.faults.some((at) => at.lane === lane);
      context.globalAlpha = 1;
      context.fillStyle = palette.panel;
      context.fillRect(left, y, right - left, 1);
      context.fillStyle = stuck ? palette.bad : palette.muted;
      context.globalAlpha = kind === 'idle' ? 0.3 : 0.16;
      if (kind === 'idle') context.fillRect(left, y, right - left, 1);
      else context.fillRect(left, y - 7, right - left, 14);
      const whole = trace.timeline.names[spans.name[span]];
      const text = [whole, whole.replace(/^\w+ (for|on) /, '')].find((words) => words.length * 5.2 < right - left - 12);
      if (text === undefined || stuck) return;
      context.globalAlpha = 1;
      if (kind === 'idle') {
        const width = context.measureText(text).width + 12;
        context.fillStyle = palette.panel;
        context.fillRect((left + right - width) / 2, y - 1, width, 3);
      }
      context.fillStyle = stuck ? palette.bad : kind === 'idle' ? palette.faint : palette.muted;
      context.fillText(text, (left + right) / 2, y + 0.5);
    });
  }
  context.globalAlpha = 1;
}

/** Returns the stretches of pixels that their names take. */
function drawRegions(context: Context, scene: Scene, row: Row, lane: number): [number, number][] {
  const named: [number, number][] = [];
  const { from, to, name } = scene.trace.spans.regions[lane];
  const top = topOf(scene, row);
  context.font = `10px ${scene.palette.sans}`;
  context.textAlign = 'left';
  context.fillStyle = scene.palette.accent;
  forEachSpan({ from, to, name }, scene, (span) => {
    const [left, right] = [near(scene, scene.x(from[span])), near(scene, scene.x(to[span] + 1))];
    context.globalAlpha = 0.09;
    context.fillRect(left, top + 1, right - left, row.height - 2);
    context.globalAlpha = 1;
    context.fillRect(left, top + 1, right - left, 1);
    const text = hasLabels(row) ? clipText(scene.trace.timeline.names[name[span]], right - left - 6) : '';
    context.fillText(text, Math.max(0, left) + 3, top + 8);
    if (text !== '' && row.height < 44) named.push([left, Math.max(0, left) + 3 + context.measureText(text).width]);
  });
  return named;
}

function drawDensity(context: Context, scene: Scene, steps: LaneSteps, y: number, strength: number): void {
  forEachStretch(steps, scene, (left, right, writing) => {
    const height = writing ? 12 : 6;
    context.globalAlpha = (writing ? 0.9 : 0.6) * strength;
    context.fillRect(left, y - height / 2, right - left, height);
  });
  context.globalAlpha = 1;
}

/** Draws steps one by one, on a slice for each stretch in which nothing else moved. */
function drawSteps(
  context: Context,
  scene: Scene,
  row: Row & { lane: number },
  steps: ArrayLike<number>,
  label: Labeller,
): void {
  const { glyph, place } = scene.trace.timeline;
  const y = lineOf(scene, row);
  const pen = penFor(scene, row);
  const [first, end] = [lowerBound(steps, scene.from - 2), lowerBound(steps, scene.to + 1)];
  context.beginPath();
  for (let at = first; at < end; at++) {
    const left = scene.x(steps[at]);
    while (at + 1 < end && steps[at + 1] === steps[at] + 1) at++;
    context.roundRect(left + 0.5, y - SLICE_HEIGHT / 2, scene.x(steps[at] + 1) - left - 1, SLICE_HEIGHT, 3);
  }
  context.fillStyle = scene.palette.panel;
  context.fill();
  context.fillStyle = pen.colour;
  context.globalAlpha = 0.17;
  context.fill();

  for (let at = first; at < end; at++) {
    const step = steps[at];
    const shown = scene.filter < 0 || place[step] === scene.filter;
    context.globalAlpha = !shown ? DIMMED : glyph[step] === GLYPH.minor ? 0.6 : 1;
    drawGlyph(context, GLYPHS[glyph[step]], centreOf(scene, step), y, pen);
    if (shown && hasLabels(row)) label(scene.labels.get(step)?.label ?? '', centreOf(scene, step));
  }
  context.globalAlpha = 1;
}

export function drawThread(context: Context, scene: Scene, row: Row & { kind: 'thread' }): void {
  const { trace, filter } = scene;
  const y = lineOf(scene, row);
  const named = drawRegions(context, scene, row, row.lane);
  drawWaits(context, scene, row.lane, y);
  if (scene.stepWidth >= GLYPH_PIXELS) {
    drawSteps(context, scene, row, trace.lanes[row.lane].steps, labeller(context, scene, y, named));
    return;
  }
  context.fillStyle = colourOf(scene.palette, row.lane);
  drawDensity(context, scene, trace.lanes[row.lane], y, filter < 0 ? 1 : DIMMED);
  if (filter >= 0) drawDensity(context, scene, trace.lanesAt(filter)[row.lane], y, 1);
}

const taskSteps = new WeakMap<object, LaneSteps>();

export function drawTask(context: Context, scene: Scene, row: Row & { kind: 'task' }): void {
  const { task, lanes } = row;
  let own = taskSteps.get(task);
  if (own === undefined) {
    const steps = lanes.steps.filter((_, at) => lanes.stepTasks[at] === task.id);
    own = { steps, writes: new Int32Array(steps.length + 1) };
    taskSteps.set(task, own);
  }
  const accesses = lanes.accesses.filter((access) => access.task === task.id);
  const positions = [own.steps[0] + 0.5, (own.steps.at(-1) ?? Number.NaN) + 0.5, accesses[0]?.at, accesses.at(-1)?.at];
  const known = positions.filter((position) => Number.isFinite(position)) as number[];
  const [left, right] = [near(scene, scene.x(Math.min(...known))), near(scene, scene.x(Math.max(...known)))];
  const y = lineOf(scene, row);
  const pen = penFor(scene, row);
  context.fillStyle = pen.colour;
  context.globalAlpha = 0.3;
  if (right > left) context.fillRect(left, y, right - left, 1);
  context.globalAlpha = 1;
  const label = labeller(context, scene, y);
  if (scene.stepWidth >= GLYPH_PIXELS) drawSteps(context, scene, row, own.steps, label);
  else drawDensity(context, scene, own, y, 1);

  let lastX = Number.NEGATIVE_INFINITY;
  for (const access of accesses) {
    const { at, write, value } = access;
    const x = scene.x(at);
    if (at < scene.from || at > scene.to || x - lastX < 2) continue;
    lastX = x;
    drawGlyph(context, write ? 'write' : 'read', x, y, pen);
    if (access.cursor.line === scene.cursor.line && access.cursor.thread === scene.cursor.thread) {
      context.strokeStyle = scene.palette.accent;
      context.strokeRect(Math.round(x) - 7.5, y - 7.5, 15, 15);
    }
    if (hasLabels(row)) label(clipText(value, 14 * CHARACTER_PIXELS), x);
  }
}

/** The token's row: who holds it in each serial part. Parallel parts are the same, but thin. */
export function drawToken(context: Context, scene: Scene, row: Row): void {
  const top = topOf(scene, row);
  for (const kind of ['parallel', 'serial'] as const) {
    const height = kind === 'serial' ? row.height - 6 : 2;
    for (const [lane, spans] of scene.trace.spans[kind].entries()) {
      context.fillStyle = colourOf(scene.palette, lane);
      forEachSpan(spans, scene, (span) => {
        const [left, right] = [near(scene, scene.x(spans.from[span])), near(scene, scene.x(spans.to[span] + 1))];
        context.fillRect(left, top + (row.height - height) / 2, Math.max(1, right - left - 1), height);
      });
    }
  }
}
