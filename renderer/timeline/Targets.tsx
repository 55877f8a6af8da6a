import { Ban } from 'lucide-react';
import type { ReactElement } from 'react';
import type { Choices, Target } from '../../server/contract/moment.ts';
import { branch } from '../state/schedules.ts';
import { usePointer } from './gestures.ts';
import { lineOf, RULER_HEIGHT, rowOfStep, rowOfTarget, type Scene } from './scene.ts';

const LONGEST_WHOLE = 10;

/** A value short enough for a chip. Long values that begin alike are shown from where they differ. */
export function briefValue({ value }: Target, choices: Choices): string {
  if (value === null || value.length <= LONGEST_WHOLE) return value ?? '';
  const sharedWith = (other: string | null): number =>
    other === null || other === value ? 0 : [...value].findIndex((letter, at) => other[at] !== letter);
  const shared = Math.max(sharedWith(choices.value), ...choices.targets.map((other) => sharedWith(other.value)));
  const rest = shared > 3 ? `…${value.slice(shared)}` : value;
  return rest.length > LONGEST_WHOLE ? `${rest.slice(0, LONGEST_WHOLE - 1)}…` : rest;
}

/** The writes that the selected read could have seen, laid over the canvas, and the step being dragged. */
export function Targets({ scene }: { scene: Scene }): ReactElement {
  const drag = usePointer((pointer) => pointer.drag);
  const targets = scene.choices?.targets ?? [];
  // Where they would pile up, the step bar still offers them all.
  const taken = new Set<string>();
  const placed = targets.flatMap((target) => {
    const [left, top] = [scene.x(target.at), lineOf(scene, rowOfTarget(scene, target)) - RULER_HEIGHT];
    const spot = `${Math.round(left / 10)} ${top}`;
    if (left < 0 || left > scene.width || taken.has(spot)) return [];
    taken.add(spot);
    return { target, left, top };
  });
  return (
    <div className="targets">
      {placed.map(({ target, left, top }) => (
        <button
          key={`${target.at} ${target.step} ${target.text}`}
          type="button"
          className={target.value === null ? 'obstacle' : 'target'}
          tabIndex={target.value === null ? 0 : -1}
          style={{ left, top }}
          title={target.text}
          aria-label={target.text}
          onClick={() => branch(target.change)}
        >
          {target.value === null ? <Ban /> : briefValue(target, scene.choices as Choices)}
        </button>
      ))}
      {drag && (
        <div
          className="drag"
          data-valid={drag.change !== null}
          data-flipped={drag.x > scene.width - 220}
          style={{ left: drag.x }}
        >
          <span style={{ top: lineOf(scene, rowOfStep(scene, drag.step)) - RULER_HEIGHT }}>{drag.text}</span>
        </div>
      )}
    </div>
  );
}
