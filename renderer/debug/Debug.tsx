import { Pencil, X } from 'lucide-react';
import type { KeyboardEvent, ReactElement } from 'react';
import type { Scope, Value } from '../../engine/protocol/inspection.ts';
import { editCondition } from '../app/commands.ts';
import { Button, IconButton } from '../controls/Button.tsx';
import { Empty } from '../controls/Empty.tsx';
import { count, Place, ThreadTag } from '../controls/Names.tsx';
import { Section } from '../controls/Section.tsx';
import { openFile } from '../editor/tabs.ts';
import { moveTo, useCursor } from '../state/cursor.ts';
import { shortPlace } from '../state/paths.ts';
import { withTrust } from '../state/schedules.ts';
import { mayRun, useSession } from '../state/session.ts';
import { setBreakpoint, setWatches, toggleWatchpoint } from '../state/stepping.ts';
import { Variable } from './Variable.tsx';
import './Debug.css';

const SCOPES_OPEN_AT_FIRST = 3;

/** Functions go last: in a module they are mostly imports. */
const isFunction = ({ value }: { value: Value }): number => Number(value.type === 'function');

/** Each loop and `if` is a scope to V8, but not one worth a heading of its own. */
function joinBlocks(scopes: readonly Scope[]): Scope[] {
  const joined: Scope[] = [];
  for (const { name, variables } of scopes) {
    const inner = joined.at(-1)?.name === name ? joined.pop() : undefined;
    joined.push({ name, variables: [...(inner?.variables ?? []), ...variables] });
  }
  return joined;
}

function Stack(): ReactElement {
  const frames = useCursor((state) => state.inspection?.frames);
  const suspended = useCursor((state) => state.inspection?.suspended);
  const chosen = useCursor((state) => state.frame);
  const problem = useCursor((state) => state.inspectionProblem);
  const thread = useCursor(({ moment, cursor }) => moment?.threads.find(({ name }) => name === cursor.thread));
  const name = useCursor((state) => state.cursor.thread);
  const why =
    thread === undefined
      ? 'has not been started'
      : thread.state === 'ended'
        ? 'has ended'
        : 'is not in the program’s code';
  return (
    <Section title="Call stack" aside={<ThreadTag name={name} />}>
      {suspended && (
        <p className="row-note">
          {suspended.name} is suspended. This is how it was at step {count(suspended.cursor.step)}.
        </p>
      )}
      {problem && <p className="row-note bad">{problem.message}</p>}
      {frames?.length === 0 && (
        <p className="row-note">
          No frames: {name} {thread?.state === 'idle' ? 'is idle in its event loop' : why}.
        </p>
      )}
      {frames?.map((frame, at) => (
        <button
          // biome-ignore lint/suspicious/noArrayIndexKey: a frame is its position
          key={at}
          type="button"
          className="row"
          aria-current={at === chosen && frames.length > 1}
          onClick={() => useCursor.setState({ frame: at })}
        >
          <span className="clip grow">{frame.name}</span>
          <Place location={frame.location} />
        </button>
      ))}
    </Section>
  );
}

function Variables(): ReactElement | null {
  const scopes = useCursor(({ inspection, frame }) => inspection?.frames[frame]?.scopes);
  if (scopes === undefined) return null;
  return (
    <Section title="Variables">
      {scopes.length === 0 && <p className="row-note">None in this frame.</p>}
      {joinBlocks(scopes).map(({ name, variables }, at) => (
        <Variable
          // biome-ignore lint/suspicious/noArrayIndexKey: nested scopes share names
          key={at}
          name={name}
          value={{ type: 'scope', text: '', children: variables.toSorted((a, b) => isFunction(a) - isFunction(b)) }}
          path={name}
          openAtFirst={at < SCOPES_OPEN_AT_FIRST}
        />
      ))}
    </Section>
  );
}

function Tasks(): ReactElement | null {
  const tasks = useCursor((state) => state.inspection?.tasks);
  const trace = useCursor((state) => state.trace);
  if (!tasks?.length) return null;
  return (
    <Section title="Async tasks under way">
      {tasks.map(({ id, name, location, cursor }) => (
        <button
          key={id}
          type="button"
          className="row"
          title="Go to its last statement, with its stack and variables"
          onClick={() => moveTo(cursor)}
        >
          <span className={`thread-tag clip grow tone-${trace?.toneOf(cursor.thread, id)}`}>{name}</span>
          <Place location={location} />
        </button>
      ))}
    </Section>
  );
}

function Watches(): ReactElement {
  const watches = useSession((session) => session.folder.watches);
  const results = useCursor((state) => state.inspection?.watches);
  const add = ({ key, currentTarget: input }: KeyboardEvent<HTMLInputElement>): void => {
    if (key === 'Escape') input.blur();
    if (key !== 'Enter' || input.value.trim() === '') return;
    setWatches([...new Set([...watches, input.value.trim()])]);
    input.value = '';
  };
  return (
    <Section title="Watch">
      {watches.map((expression) => {
        const result = results?.find((other) => other.expression === expression);
        const value = result && 'value' in result ? result.value : { type: 'unavailable', text: result?.error ?? '…' };
        const remove = (): void => setWatches(watches.filter((other) => other !== expression));
        const actions = (
          <span className="row-actions">
            <IconButton icon={X} label={`Remove the watch ${expression}`} onClick={remove} />
          </span>
        );
        return (
          <Variable key={expression} name={expression} value={value} path={`watch ${expression}`} actions={actions} />
        );
      })}
      <input
        className="watch-input mono"
        aria-label="Add a watch"
        placeholder="Add an expression"
        maxLength={2000}
        spellCheck={false}
        onKeyDown={add}
      />
    </Section>
  );
}

function Breakpoints(): ReactElement | null {
  const breakpoints = useSession((session) => session.folder.breakpoints);
  const watchpoints = useCursor((state) => state.watchpoints);
  if (breakpoints.length + watchpoints.length === 0) return null;
  return (
    <Section title="Breakpoints">
      {breakpoints.map(({ file, line, condition }) => (
        <div key={`${line} ${file}`} className="row">
          <button type="button" className="row-main" onClick={() => openFile(file, line)}>
            <span className="clip">{shortPlace({ file, line })}</span>
            <code className="clip muted grow">{condition}</code>
          </button>
          <span className="row-actions">
            <IconButton
              icon={Pencil}
              label={`Edit the condition at line ${line}`}
              onClick={() => editCondition(line, file)}
            />
            <IconButton
              icon={X}
              label={`Remove the breakpoint at line ${line}`}
              onClick={() => setBreakpoint(file, line, null)}
            />
          </span>
        </div>
      ))}
      {watchpoints.map((place) => (
        <div key={place} className="row">
          <span className="clip grow">
            writes to <code>{place}</code>
          </span>
          <IconButton icon={X} label={`Remove the watchpoint on ${place}`} onClick={() => toggleWatchpoint(place)} />
        </div>
      ))}
    </Section>
  );
}

export function Debug(): ReactElement {
  const hasRun = useCursor((state) => state.trace !== null);
  const pending = useCursor((state) => state.inspected !== state.cursor);
  const allowed = useSession(mayRun);
  if (!hasRun) return <Empty>After a run, any thread’s stack and variables show here, at any step.</Empty>;
  if (!allowed) {
    return (
      <Empty title="Stack and variables" action={<Button onClick={() => withTrust(() => {})}>Allow…</Button>}>
        These come from running the package’s code again.
      </Empty>
    );
  }
  return (
    <div className="scroll debug" aria-busy={pending}>
      <Stack />
      <Variables />
      <Watches />
      <Tasks />
      <Breakpoints />
    </div>
  );
}
