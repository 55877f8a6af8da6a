import { Ban, CornerUpLeft, Telescope } from 'lucide-react';
import type { ReactElement } from 'react';
import type { Choices, MoveRow } from '../../server/contract-moment.ts';
import { CommandButton } from '../app/CommandButton.tsx';
import { Place, StatusIcon, statusWord, ThreadTag } from '../controls/Names.tsx';
import { seek, useCursor, useRun } from '../state/cursor.ts';
import { branch } from '../state/schedules.ts';
import { GlyphIcon } from './GlyphIcon.tsx';
import { targetChange } from './gestures.ts';
import { describeTarget } from './Targets.tsx';
import './StepBar.css';

const MOST_CHIPS = 4;

const describeMove = ({ kind, thread, text }: MoveRow): string =>
  kind === 'thread'
    ? `Run ${thread} next: it ${text}`
    : `Deliver next: ${text}${thread === null ? '' : ` (${thread})`}`;

/** The choices that have no room for a chip of their own. */
function More({ label, items }: { label: string; items: { text: string; act: () => void }[] }): ReactElement | null {
  if (items.length === 0) return null;
  return (
    <select
      className="chip"
      aria-label={label}
      value=""
      onChange={({ target }) => items[target.selectedIndex - 1].act()}
    >
      <option value="">+{items.length}</option>
      {items.map(({ text }) => (
        <option key={text}>{text}</option>
      ))}
    </select>
  );
}

function Changes({ choices: { targets, moves }, step }: { choices: Choices; step: number }): ReactElement {
  const reads = targets.map((target) => ({
    target,
    text: describeTarget(target),
    act: () => branch(targetChange(target, step)),
  }));
  const turns = moves.map((move) => ({
    move,
    text: describeMove(move),
    act: () => branch({ type: 'move', step, actor: move.actor }),
  }));
  const shownTurns = moves.some(({ kind }) => kind === 'event') ? 2 : MOST_CHIPS - 1;
  return (
    <>
      {reads.length > 0 && (
        <fieldset className="chips" aria-label="Other values that this read could see">
          Could read
          {reads.slice(0, MOST_CHIPS).map(({ target, text, act }) => (
            <button key={text} type="button" className="chip value" title={text} aria-label={text} onClick={act}>
              {target.value}
            </button>
          ))}
          <More label="More values" items={reads.slice(MOST_CHIPS)} />
        </fieldset>
      )}
      {turns.length > 0 && (
        <fieldset className="chips" aria-label="What else could happen next">
          {moves.every(({ kind }) => kind === 'thread') ? 'Run next' : 'Next instead'}
          {turns.slice(0, shownTurns).map(({ move, text, act }) => (
            <button key={move.actor} type="button" className="chip" title={text} aria-label={text} onClick={act}>
              {move.kind === 'thread' ? <ThreadTag name={move.thread} /> : <span className="clip">{move.text}</span>}
            </button>
          ))}
          <More label="More moves" items={turns.slice(shownTurns)} />
        </fieldset>
      )}
    </>
  );
}

function Description(): ReactElement | null {
  const run = useRun();
  const moment = useCursor((state) => state.moment);
  const cursor = useCursor((state) => state.cursor);
  const frame = useCursor((state) => state.inspection?.frames[0]);
  if (!run || !moment) return null;
  if (cursor.line !== null) {
    return (
      <>
        <ThreadTag name={cursor.thread} />
        <span className="clip">
          is about to run {frame ? `line ${frame.location.line}, in ${frame.name}` : 'a line'}
        </span>
      </>
    );
  }
  const { step, source } = moment;
  if (step === null) {
    return (
      <>
        <StatusIcon status={run.status} />
        <strong>{statusWord(run.status)}</strong>
        <span className="clip muted">{run.message}</span>
      </>
    );
  }
  return (
    <>
      <GlyphIcon glyph={step.glyph} thread={step.thread} />
      <ThreadTag name={step.thread} />
      <span className="clip" title={step.text}>
        {step.text}
      </span>
      <Place location={step.location} />
      {source && (
        <button
          type="button"
          className="step-source"
          title={`${source.thread} ${source.text} (J)`}
          onClick={() => seek(source.index)}
        >
          <CornerUpLeft />
          from step {source.index}
        </button>
      )}
    </>
  );
}

/** The step at the cursor in words, and each way in which the run could go otherwise from there. */
export function StepBar(): ReactElement {
  const choices = useCursor((state) => state.choices);
  const step = useCursor((state) => state.cursor.step);
  const remark = useCursor((state) => state.remark);
  return (
    <div className="pane-bar step-bar">
      <div className="step-text" role="status" aria-label="Current step">
        <Description />
      </div>
      {remark?.tone === 'info' && <span className="step-remark clip">{remark.text}</span>}
      {choices && <Changes choices={choices} step={step} />}
      <CommandButton id="run.exploreFromHere" icon={Telescope} />
      {remark?.tone === 'prevented' && (
        <div className="step-prevented" role="alert">
          <Ban />
          <p>{remark.text}</p>
          {remark.step !== undefined && (
            <button type="button" className="link" onClick={() => seek(remark.step as number)}>
              Go to step {remark.step}
            </button>
          )}
          <button type="button" className="link" onClick={() => useCursor.setState({ remark: null })}>
            Dismiss
          </button>
        </div>
      )}
    </div>
  );
}
