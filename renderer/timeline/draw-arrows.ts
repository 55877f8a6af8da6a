import { GLYPH, NO_LANE } from '../../server/contract/timeline.ts';
import { centreOf, colourOf, GLYPH_PIXELS, lineOf, type Row, rowOfStep, type Scene } from './scene.ts';

type Context = CanvasRenderingContext2D;

/** Arrows start and stop this far from the middle of a glyph. */
const CLEARANCE = 7;
const HEAD = 4.5;
const FURTHEST_PIXELS = 4000;

function arrow(context: Context, from: readonly [number, number], to: readonly [number, number]): void {
  const [x0, y0] = [Math.max(-FURTHEST_PIXELS, from[0]), from[1]];
  const [x1, y1] = to;
  const down = Math.sign(y1 - y0);
  context.beginPath();
  if (down === 0) {
    context.moveTo(x0, y0 + CLEARANCE);
    context.bezierCurveTo(x0, y0 + 15, x1, y1 + 15, x1, y1 + CLEARANCE);
    context.stroke();
    return;
  }
  // It comes in from the upper or lower left, which keeps it clear of the value above the glyph.
  const [tipX, tipY] = [x1 - CLEARANCE * 0.75, y1 - down * (CLEARANCE + 2)];
  const bend = Math.min(14, Math.abs(y1 - y0) / 2.5, Math.max(4, (x1 - x0) / 2));
  context.moveTo(x0 + CLEARANCE * 0.7, y0 + down * CLEARANCE * 0.7);
  context.bezierCurveTo(x0 + bend + 5, y0 + down * (bend + 5), tipX - bend, tipY - down * bend, tipX, tipY);
  context.stroke();
  context.beginPath();
  context.moveTo(tipX + 1, tipY + down);
  context.lineTo(tipX - HEAD, tipY - down * 0.5);
  context.lineTo(tipX - 0.5, tipY - down * HEAD);
  context.fill();
}

function style(context: Context, colour: string, strong: boolean): void {
  context.strokeStyle = colour;
  context.fillStyle = colour;
  context.lineWidth = strong ? 1.6 : 1;
  context.globalAlpha = strong ? 1 : 0.5;
}

function drawLink(context: Context, scene: Scene, step: number, strong: boolean): void {
  const { link, lane, glyph, place } = scene.trace.timeline;
  const source = link[step];
  if (!(source >= 0) || lane[source] === NO_LANE || lane[step] === NO_LANE) return;
  const isWithin = rowOfStep(scene, source) === rowOfStep(scene, step);
  const plain = (isWithin && glyph[step] !== GLYPH.receive) || glyph[step] === GLYPH.minor;
  if (!strong && (plain || (scene.filter >= 0 && place[step] !== scene.filter))) return;
  const point = (at: number): [number, number] => [centreOf(scene, at), lineOf(scene, rowOfStep(scene, at))];
  const [from, to] = [point(source), point(step)];
  if (Math.max(from[1], to[1]) < 0 || Math.min(from[1], to[1]) > scene.height) return;
  const isAccess = glyph[step] !== GLYPH.start && glyph[step] !== GLYPH.task;
  style(context, isAccess ? colourOf(scene.palette, lane[source]) : scene.palette.faint, strong);
  if (!isAccess && !strong) context.globalAlpha = 0.3;
  arrow(context, from, to);
}

/** Beyond this many steps in view, arrows would be a blur, and only the cursor's is drawn. */
const MOST_ARROWS = 220;

/** From each store to the loads that read it, from each post or send to its receipt, and the same between async tasks. */
export function drawArrows(context: Context, scene: Scene): void {
  if (scene.stepWidth >= GLYPH_PIXELS && scene.to - scene.from <= MOST_ARROWS) {
    const end = Math.min(scene.trace.length, scene.to + 1);
    for (let step = Math.floor(scene.from); step < end; step++) drawLink(context, scene, step, false);
    drawTaskLinks(context, scene);
  }
  context.globalAlpha = 1;
  context.lineWidth = 1;
}

export function drawCursorArrow(context: Context, scene: Scene): void {
  const { step, line } = scene.cursor;
  if (line === null && step >= scene.from - 1 && step <= scene.to) drawLink(context, scene, step, true);
  context.globalAlpha = 1;
  context.lineWidth = 1;
}

function drawTaskLinks(context: Context, scene: Scene): void {
  const taskRows = scene.rows.filter((row): row is Row & { kind: 'task' } => row.kind === 'task');
  for (const [lanes, rows] of Map.groupBy(taskRows, (row) => row.lanes)) {
    const rowOf = new Map(rows.map((row) => [row.task.id, row]));
    for (const access of lanes.accesses) {
      const source = lanes.accesses[access.source];
      if (source === undefined || source.task === access.task || access.at < scene.from || access.at > scene.to)
        continue;
      const [fromRow, toRow] = [rowOf.get(source.task), rowOf.get(access.task)];
      if (fromRow === undefined || toRow === undefined) continue;
      style(context, scene.palette.muted, access.cursor.line !== null && access.cursor.line === scene.cursor.line);
      arrow(context, [scene.x(source.at), lineOf(scene, fromRow)], [scene.x(access.at), lineOf(scene, toRow)]);
    }
  }
}
