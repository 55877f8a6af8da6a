import { lowerBound } from '../../server/contract/timeline.ts';
import { drawArrows, drawCursorArrow } from './draw-arrows.ts';
import { clipText, drawTask, drawThread, drawToken, near } from './draw-lanes.ts';
import {
  centreOf,
  cursorPosition,
  GLYPH_PIXELS,
  lineOf,
  RULER_HEIGHT,
  type Scene,
  topOf,
  visibleRows,
} from './scene.ts';

type Context = CanvasRenderingContext2D;

/** Sizes a canvas for the screen's pixels, and returns its context, cleared and in CSS pixels. */
export function prepare(canvas: HTMLCanvasElement, width: number, height: number, background: string): Context {
  const [wide, high] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
  if (canvas.width !== wide || canvas.height !== high) Object.assign(canvas, { width: wide, height: high });
  const context = canvas.getContext('2d') as Context;
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.textBaseline = 'middle';
  context.fillStyle = background;
  context.fillRect(0, 0, width, height);
  return context;
}

function drawWindow(context: Context, scene: Scene): void {
  const window = scene.choices?.window;
  if (!window) return;
  const [left, right] = [near(scene, scene.x(window.from)), near(scene, scene.x(window.to))].map(Math.round);
  context.fillStyle = scene.palette.change;
  context.globalAlpha = 0.08;
  context.fillRect(left, RULER_HEIGHT, right - left, scene.height);
  context.globalAlpha = 0.35;
  context.fillRect(left, RULER_HEIGHT, 1, scene.height);
  context.fillRect(right - 1, RULER_HEIGHT, 1, scene.height);
  context.globalAlpha = 1;
}

function drawClock(context: Context, scene: Scene): void {
  if (scene.stepWidth < GLYPH_PIXELS) return;
  const { clockSteps } = scene.trace;
  context.fillStyle = scene.palette.faint;
  context.globalAlpha = 0.22;
  for (let at = lowerBound(clockSteps, scene.from - 1); clockSteps[at] < scene.to; at++) {
    context.fillRect(Math.round(centreOf(scene, clockSteps[at])), RULER_HEIGHT, 1, scene.height);
  }
  context.globalAlpha = 1;
}

/** Where a bug's schedule parts from the nearest one that passes. */
function drawSwitch(context: Context, scene: Scene, step: number): void {
  const x = Math.round(near(scene, scene.x(step))) + 0.5;
  context.strokeStyle = scene.palette.change;
  context.fillStyle = scene.palette.change;
  context.setLineDash([3, 3]);
  context.stroke(new Path2D(`M${x} ${RULER_HEIGHT}V${scene.height}`));
  context.setLineDash([]);
  context.fill(new Path2D(`M${x - 4} ${RULER_HEIGHT}h8l-4 5z`));
}

function drawMarks(context: Context, scene: Scene): void {
  const { flags, faults, lane } = scene.trace.timeline;
  for (const { step, kind } of flags) {
    if (kind === 'deciding') {
      drawSwitch(context, scene, step);
      continue;
    }
    const row = scene.threadRows[lane[step]];
    if (row === undefined || step + 1 < scene.from || step > scene.to) continue;
    const [x, y] = [Math.round(centreOf(scene, step)), lineOf(scene, row)];
    context.fillStyle = { race: scene.palette.change, squash: scene.palette.bad, steer: scene.palette.accent }[kind];
    if (kind === 'race') context.fillRect(x - 4, y + 8, 8, 2);
    else context.fill(new Path2D(`M${Math.round(scene.x(step))} ${y - 6}l-4-6h8z`));
  }
  for (const fault of faults) {
    const [x, y] = [
      Math.min(centreOf(scene, fault.step), scene.x(scene.trace.extent) - 8),
      lineOf(scene, scene.threadRows[fault.lane]),
    ];
    if (x < -10 || x > scene.width + 10) continue;
    context.fillStyle = scene.palette.bad;
    const { to, name } = scene.trace.spans.blocked[fault.lane];
    context.font = `11px ${scene.palette.sans}`;
    context.textAlign = 'left';
    const waiting = to.at(-1) === fault.step ? scene.trace.timeline.names[name.at(-1) as number] : '';
    const room = scene.width - x - 16;
    context.fillText(context.measureText(waiting).width <= room ? waiting : clipText(waiting, room), x + 13, y + 0.5);
    context.beginPath();
    context.arc(x, y, 7, 0, 2 * Math.PI);
    context.fill();
    context.strokeStyle = scene.palette.panel;
    context.lineWidth = 1.7;
    context.stroke(new Path2D(`M${x - 2.8} ${y - 2.8}l5.6 5.6m0-5.6l-5.6 5.6`));
  }
  context.lineWidth = 1;
}

function drawRuler(context: Context, scene: Scene): void {
  const { palette, width, trace } = scene;
  context.fillStyle = palette.panel;
  context.fillRect(0, 0, width, RULER_HEIGHT);
  context.fillStyle = palette.border;
  context.fillRect(0, RULER_HEIGHT - 1, width, 1);
  context.font = `10px ${palette.sans}`;
  context.textAlign = 'center';

  const cursorX = Math.round(scene.x(cursorPosition(scene)));
  const cursorText =
    scene.cursor.step === trace.length
      ? 'end'
      : `${scene.cursor.line === null ? '' : 'before '}${scene.cursor.step.toLocaleString('en-US')}`;
  const half = Math.max(9, context.measureText(cursorText).width / 2 + 5);
  const flagX = Math.max(half, Math.min(width - half, cursorX));
  const taken: [number, number][] = [[flagX - half, flagX + half]];
  const write = (text: string, x: number): void => {
    const reach = context.measureText(text).width / 2 + 3;
    if (x + reach > width + 3 || taken.some(([left, right]) => x + reach > left && x - reach < right)) return;
    taken.push([x - reach, x + reach]);
    context.fillText(text, Math.max(reach, x), 9);
  };

  context.fillStyle = palette.muted;
  if (scene.stepWidth >= GLYPH_PIXELS) {
    for (let at = lowerBound(trace.clockSteps, scene.from); trace.clockSteps[at] < scene.to; at++) {
      write(scene.labels.get(trace.clockSteps[at])?.label ?? '', centreOf(scene, trace.clockSteps[at]));
    }
  }
  context.fillStyle = palette.faint;
  for (const tick of scene.x.ticks(width / 100)) {
    if (!Number.isInteger(tick) || tick >= trace.length || tick === scene.cursor.step) continue;
    context.fillRect(Math.round(centreOf(scene, tick)), RULER_HEIGHT - 4, 1, 3);
    write(tick.toLocaleString('en-US'), centreOf(scene, tick));
  }

  if (cursorX < -1 || cursorX > width + 1) return;
  context.fillStyle = palette.accent;
  context.beginPath();
  context.roundRect(flagX - half, 2, 2 * half, 15, 3);
  context.fill();
  context.fillRect(cursorX - 1, 16, 2, 4);
  context.fillStyle = palette.panel;
  context.font = `600 10px ${palette.sans}`;
  context.fillText(cursorText, flagX, 10);
}

function drawCursor(context: Context, scene: Scene): void {
  const x = Math.round(scene.x(cursorPosition(scene)));
  const width = scene.cursor.line === null && scene.stepWidth >= 8 ? Math.min(22, scene.stepWidth) : 0;
  context.fillStyle = scene.palette.accent;
  context.globalAlpha = width > 0 ? 0.2 : 0.9;
  context.fillRect(
    x - Math.max(1, Math.round(width / 2)),
    RULER_HEIGHT,
    Math.max(2, 2 * Math.round(width / 2)),
    scene.height,
  );
  context.globalAlpha = 1;
}

export function drawScene(canvas: HTMLCanvasElement, scene: Scene): void {
  const context = prepare(canvas, scene.width, scene.height, scene.palette.panel);
  const rows = visibleRows(scene);
  context.fillStyle = scene.palette.border;
  context.globalAlpha = 0.55;
  for (const row of rows) context.fillRect(0, topOf(scene, row) + row.height - 1, scene.width, 1);
  context.globalAlpha = 1;
  drawClock(context, scene);
  drawArrows(context, scene);
  if (scene.cursor.line !== null) drawCursor(context, scene);
  for (const row of rows) {
    if (row.kind === 'thread') drawThread(context, scene, row);
    else if (row.kind === 'task') drawTask(context, scene, row);
    else drawToken(context, scene, row);
  }
  drawWindow(context, scene);
  if (scene.cursor.line === null) drawCursor(context, scene);
  drawCursorArrow(context, scene);
  drawMarks(context, scene);
  drawRuler(context, scene);
}
