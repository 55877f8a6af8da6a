import { BookPlus, GitBranch, Minimize2, Search } from 'lucide-react';
import { Fragment, type ReactElement } from 'react';
import type { StoryEvent, Story as StoryText } from '../../engine/protocol/story.ts';
import type { RunSummary } from '../../server/contract/index.ts';
import type { Cursor } from '../../server/contract/timeline.ts';
import { CommandButton } from '../app/CommandButton.tsx';
import { Button } from '../controls/Button.tsx';
import { Empty } from '../controls/Empty.tsx';
import { count, counted, Place, StatusIcon, ThreadTag } from '../controls/Names.tsx';
import { bringIntoView, moveFocus } from '../controls/Rows.tsx';
import { moveTo, seek, useCursor, useRun } from '../state/cursor.ts';
import { shortPlace } from '../state/paths.ts';
import { useRemote } from '../state/remote.ts';
import { explain } from '../state/schedules.ts';
import { mayRun, useSession } from '../state/session.ts';
import { Unanswered } from './Unanswered.tsx';
import { WaitGraph } from './WaitGraph.tsx';
import './Story.css';

const TITLES = { failure: 'Failure', deadlock: 'Deadlock', livelock: 'Livelock', race: 'Data race' };

function Event({ story, event, cursor }: { story: StoryText; event: StoryEvent; cursor: Cursor }): ReactElement {
  const caller = event.caller?.location;
  const column = story.columns[event.column];
  const current = useCursor(
    ({ cursor: at }) => at.step === cursor.step && at.line === cursor.line && (!column || at.thread === cursor.thread),
  );
  const tone = useCursor(({ trace }) => trace?.toneOf(cursor.thread, column?.task ?? undefined));
  return (
    <button
      type="button"
      className="row story-event"
      data-role={event.role}
      aria-current={current}
      title={event.source ?? undefined}
      ref={current ? bringIntoView : undefined}
      onClick={() => moveTo(cursor)}
    >
      <span className="step-number">{count(cursor.step)}</span>
      {column && column.task !== null ? (
        <span className={`thread-tag tone-${tone}`}>{column.name}</span>
      ) : (
        <ThreadTag name={column?.thread ?? null} />
      )}
      <span className="grow story-text">
        {event.text}
        {event.note !== null && <span className="story-note">{event.note}</span>}
      </span>
      <Place location={event.location} />
      {caller && (
        <span className="place" title={`Called from ${shortPlace(caller)}`}>
          ← {caller.file === event.location?.file ? caller.line : shortPlace(caller)}
        </span>
      )}
    </button>
  );
}

function Summary({ run, story }: { run: RunSummary; story: StoryText }): ReactElement {
  return (
    <div className="scroll story-summary">
      <h2>
        <StatusIcon status={run.status} />
        {TITLES[story.kind]}
        <span className="muted grow clip">{story.preemptions > 0 && counted(story.preemptions, 'preemption')}</span>
        {run.minimised ? (
          <CommandButton id="schedule.addToLibrary" icon={BookPlus} />
        ) : (
          <Button
            icon={Minimize2}
            title="Find the simplest schedule with this bug, and the nearest one without"
            onClick={() => explain(run.id)}
          >
            Minimise
          </Button>
        )}
      </h2>
      <p>{story.summary}</p>
      {story.processes?.map(({ thread, command }) => (
        <p key={thread} className="muted">
          <ThreadTag name={thread} /> is the process <code>{command}</code>
        </p>
      ))}
      {story.waits.length > 0 && <WaitGraph waits={story.waits} />}
      {story.passing !== '' && <p className="muted">{story.passing}</p>}
    </div>
  );
}

export function Story(): ReactElement | null {
  const run = useRun();
  const remote = useRemote('story', run ? { run: run.id } : null, useSession(mayRun));
  if (!run || !remote.data)
    return <Unanswered remote={remote} purpose="When a schedule fails, this tells how, in plain sentences." />;
  const { story, cursors } = remote.data;
  if (story === null) {
    const action = (
      <CommandButton id="run.explore" icon={Search}>
        Look for one that fails
      </CommandButton>
    );
    return (
      <Empty
        title={run.status === 'ok' ? 'This schedule passes' : 'This schedule was cut off at the step limit'}
        action={action}
      >
        It is one of many. Search the others, or select a read in the timeline and give it another value.
      </Empty>
    );
  }
  const { deciding } = story;
  return (
    <section className="columns story" aria-label="Story">
      <Summary run={run} story={story} />
      <ol className="scroll grow story-events" onKeyDown={moveFocus}>
        {story.events.map((event, at) => (
          // biome-ignore lint/suspicious/noArrayIndexKey: an event is its position
          <Fragment key={at}>
            {event.skipped > 0 && <li className="story-skipped">{counted(event.skipped, 'more step')}</li>}
            {deciding?.before === at && (
              <li>
                <button type="button" className="row story-event story-switch" onClick={() => seek(deciding.step)}>
                  <GitBranch />
                  <span className="grow story-text">{deciding.text}</span>
                </button>
              </li>
            )}
            <li>
              <Event story={story} event={event} cursor={cursors[at]} />
            </li>
          </Fragment>
        ))}
      </ol>
    </section>
  );
}
