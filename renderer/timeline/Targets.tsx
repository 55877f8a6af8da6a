import type { ReactElement } from 'react';
import type { Target } from '../../server/contract-moment.ts';
import { shortPlace } from '../state/paths.ts';
import { branch } from '../state/schedules.ts';
import { targetChange, usePointer } from './gestures.ts';
import { centreOf, lineOf, RULER_HEIGHT, rowOfStep, type Scene } from './scene.ts';

export function describeTarget({ value, thread, location, write }: Target): string {
  if (write < 0) return `Read ${value} instead, the value at the start`;
  return `Read ${value} instead, written by ${thread}${location ? ` at ${shortPlace(location)}` : ''} in step ${write}`;
}

/** The writes that the selected read could have seen, laid over the canvas, and the step being dragged. */
export function Targets({ scene }: { scene: Scene }): ReactElement {
  const drag = usePointer((pointer) => pointer.drag);
  const yOf = (step: number): number => lineOf(scene, rowOfStep(scene, step)) - RULER_HEIGHT;
  const targets = scene.cursor.line === null ? (scene.choices?.targets ?? []) : [];
  // A write is a target on its own glyph. The starting value has none, and sits in the reader's lane.
  const placed = targets.map((target) => ({
    target,
    left: target.write < 0 ? scene.x(target.at) : centreOf(scene, target.at),
    top: yOf(target.write < 0 ? scene.cursor.step : target.write),
  }));
  return (
    <div className="targets">
      {placed
        .filter(({ left }) => left >= 0 && left <= scene.width)
        .map(({ target, left, top }) => (
          <button
            key={`${target.write} ${target.first} ${target.second}`}
            type="button"
            className="target"
            tabIndex={-1}
            style={{ left, top }}
            title={describeTarget(target)}
            aria-label={describeTarget(target)}
            onClick={() => branch(targetChange(target, scene.cursor.step))}
          >
            {target.value}
          </button>
        ))}
      {drag && (
        <div
          className="drag"
          data-valid={drag.change !== null}
          data-flipped={drag.x > scene.width - 220}
          style={{ left: drag.x }}
        >
          <span style={{ top: yOf(drag.step) }}>{drag.text}</span>
        </div>
      )}
    </div>
  );
}
