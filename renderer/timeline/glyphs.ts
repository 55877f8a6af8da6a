import type { Glyph } from '../../server/contract/timeline.ts';

/** A shape in a box from -1 to 1. Hollow shapes take something in, and filled ones put something out. */
export interface Shape {
  readonly path: string;
  readonly filled: boolean;
  /** A second path, always filled. */
  readonly inner?: string;
  readonly meaning: string;
}

const circle = (r: number): string => `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`;
const SQUARE = 'M-.8-.8h1.6v1.6h-1.6z';
const DIAMOND = 'M0-1.1 1.1 0 0 1.1-1.1 0z';
const TRIANGLE = 'M-.8-.95 1 0-.8.95z';
const PAGE = 'M-.75-1h.9l.6.6v1.4h-1.5z';
const UP = 'M-.95.75 0-.95.95.75z';

export const SHAPES: Readonly<Record<Glyph, Shape>> = {
  read: { path: circle(0.88), filled: false, meaning: 'read' },
  write: { path: SQUARE, filled: true, meaning: 'write' },
  atomicRead: { path: DIAMOND, filled: false, meaning: 'atomic read' },
  atomicWrite: { path: DIAMOND, filled: true, meaning: 'atomic write' },
  update: { path: DIAMOND, filled: false, inner: 'M0-1.1 1.1 0 0 1.1z', meaning: 'atomic update' },
  post: { path: TRIANGLE, filled: true, meaning: 'message or data sent' },
  receive: { path: TRIANGLE, filled: false, meaning: 'message or data received' },
  resourceRead: { path: PAGE, filled: false, meaning: 'file read' },
  resourceWrite: { path: PAGE, filled: true, meaning: 'file changed' },
  connection: {
    path: 'M-.9 0h.55M.35 0h.55M-.35-.6v1.2M.35-.6v1.2',
    filled: false,
    meaning: 'connection or server opens or closes',
  },
  sleep: { path: 'M-.4-.8v1.6M.4-.8v1.6', filled: false, meaning: 'waits' },
  notify: { path: UP, filled: true, meaning: 'notifies' },
  wake: { path: UP, filled: false, meaning: 'wakes' },
  task: { path: 'M-.35-.75.45 0-.35.75', filled: false, meaning: 'takes an event' },
  spawn: { path: 'M-.75 0h1.5M0-.75v1.5', filled: false, meaning: 'starts a worker' },
  start: { path: circle(0.35), filled: true, meaning: 'begins' },
  exit: { path: 'M0-.85v1.7', filled: false, meaning: 'ends' },
  output: { path: 'M-.7-.55h1.4M-.7 0h1.4M-.7.55h.8', filled: false, meaning: 'output' },
  hint: { path: 'M-.5.9v-1.8l1.2.5-1.2.5', filled: false, meaning: 'hint or assertion' },
  minor: { path: circle(0.06), filled: true, meaning: 'Node’s own bookkeeping' },
  clock: { path: circle(0.06), filled: true, meaning: 'time passes' },
};

const STROKE_PIXELS = 1.4;
const SPRITE_PIXELS = 16;
const sprites = new Map<string, OffscreenCanvas>();

function makeSprite(glyph: Glyph, radius: number, colour: string, background: string): OffscreenCanvas {
  const size = Math.ceil(SPRITE_PIXELS * devicePixelRatio);
  const sprite = new OffscreenCanvas(size, size);
  const context = sprite.getContext('2d') as OffscreenCanvasRenderingContext2D;
  const { path, filled, inner } = SHAPES[glyph];
  const outline = new Path2D(path);
  context.translate(size / 2, size / 2);
  context.scale((radius * size) / SPRITE_PIXELS, (radius * size) / SPRITE_PIXELS);
  context.lineWidth = STROKE_PIXELS / radius;
  context.lineJoin = 'round';
  context.lineCap = 'round';
  context.strokeStyle = colour;
  context.fillStyle = filled ? colour : background;
  if (path.endsWith('z')) context.fill(outline);
  context.stroke(outline);
  context.fillStyle = colour;
  if (inner) context.fill(new Path2D(inner));
  return sprite;
}

export interface Pen {
  readonly radius: number;
  readonly colour: string;
  readonly background: string;
}

/** Copies a glyph from a picture made once, which is several times quicker than filling its path. */
export function drawGlyph(context: CanvasRenderingContext2D, glyph: Glyph, x: number, y: number, pen: Pen): void {
  const key = `${glyph} ${pen.radius} ${pen.colour} ${pen.background} ${devicePixelRatio}`;
  let sprite = sprites.get(key);
  if (sprite === undefined) {
    sprite = makeSprite(glyph, pen.radius, pen.colour, pen.background);
    sprites.set(key, sprite);
  }
  context.drawImage(sprite, Math.round(x) - SPRITE_PIXELS / 2, y - SPRITE_PIXELS / 2, SPRITE_PIXELS, SPRITE_PIXELS);
}
