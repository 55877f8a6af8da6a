import { Ban, CornerUpLeft, Telescope } from 'lucide-react';
import type { ReactElement } from 'react';
import type { Choices, MoveRow } from '../../server/contract/moment.ts';
import { CommandButton } from '../app/CommandButton.tsx';
import { Place, StatusIcon, statusWord, ThreadTag } from '../controls/Names.tsx';
import { seek, useCursor, useRun } from '../state/cursor.ts';
import { branch } from '../state/schedules.ts';
import { jumpToSource } from '../state/stepping.ts';
import { GlyphIcon } from './GlyphIcon.tsx';
import { briefValue } from './Targets.tsx';
import { describeAccess } from './trace.ts';
import { useViewport } from './viewport.ts';
import './StepBar.css';

const MOST_CHIPS = 4;

const describeMove = ({ kind, thread, text }: MoveRow): string =>
  kind === 'thread' ? `Run ${thread} next` : `Deliver next: ${text}${thread === null ? '' : ` (${thread})`}`;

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

function Changes({ choices, step }: { choices: Choices; step: number }): ReactElement {
  const { targets, moves } = choices;
  const reads = targets
    .filter(({ value }) => value !== null)
    .map((target) => ({ target, text: target.text, act: () => branch(target.change) }));
  const turns = moves.map((move) => ({
    move,
    text: describeMove(move),
    act: () => branch({ type: 'move', step, actor: move.actor }),
  }));
  const shownTurns = moves.some(({ kind }) => kind === 'event') ? (reads.length > 0 ? 1 : 2) : MOST_CHIPS - 1;
  return (
    <>
      {reads.length > 0 && (
        <fieldset className="chips" aria-label="Other values that this read could see">
          Could read
          {reads.slice(0, MOST_CHIPS).map(({ target, text, act }) => (
            <button key={text} type="button" className="chip value" title={text} aria-label={text} onClick={act}>
              {briefValue(target, choices)}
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

function Source({ text, title }: { text: string; title: string }): ReactElement {
  return (
    <button type="button" className="step-source" title={title} onClick={jumpToSource}>
      <CornerUpLeft />
      {text}
    </button>
  );
}

function Description(): ReactElement | null {
  const run = useRun();
  const moment = useCursor((state) => state.moment);
  const cursor = useCursor((state) => state.cursor);
  const frame = useCursor((state) => state.inspection?.frames[0]);
  const trace = useCursor((state) => state.trace);
  const lanes = useViewport((view) => view.tasks[cursor.thread]);
  if (!run || !moment) return null;
  if (cursor.line !== null) {
    const access = lanes?.accesses.findLast((other) => other.cursor.line === cursor.line);
    const task = lanes?.tasks.find(({ id }) => id === access?.task);
    if (access === undefined || task === undefined) {
      return (
        <>
          <ThreadTag name={cursor.thread} />
          <span className="clip">
            is about to run {frame ? `line ${frame.location.line}, in ${frame.name}` : 'a line'}
          </span>
        </>
      );
    }
    return (
      <>
        <span className={`thread-tag tone-${trace?.toneOf(cursor.thread, task.id)}`}>{task.name}</span>
        <span className="clip">{describeAccess(access)}</span>
        <Place location={access.location} />
        {access.source >= 0 && <Source text="from an earlier write" title="Jump to the write (J)" />}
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
      {source && <Source text={`from step ${source.index}`} title={`${source.thread} ${source.text} (J)`} />}
    </>
  );
}

/** The step at the cursor in words, and each way in which the run could go otherwise from there. */
export function StepBar(): ReactElement {
  const choices = useCursor((state) => state.choices);
  const step = useCursor((state) => state.cursor.step);
  const remark = useCursor((state) => state.remark);
  const described = useCursor((state) => state.moment?.step?.index ?? 'end');
  const flag = useCursor(({ trace }) =>
    trace?.timeline.flags.find((other) => other.step === step && other.kind !== 'race'),
  );
  return (
    <div className="pane-bar step-bar">
      <div className="step-text" data-step={described} role="status" aria-label="Current step">
        <Description />
      </div>
      {remark === null && flag && (
        <span className="step-remark clip" data-kind={flag.kind}>
          {flag.text}
        </span>
      )}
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
