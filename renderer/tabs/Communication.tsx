import { ArrowRight } from 'lucide-react';
import { type ReactElement, useMemo, useState } from 'react';
import type { RunId } from '../../server/contract/index.ts';
import type { Communication as Pairs } from '../../server/contract/tabs.ts';
import type { TaskAccessRow, TaskLanes } from '../../server/contract/timeline.ts';
import { Empty } from '../controls/Empty.tsx';
import { counted, Place } from '../controls/Names.tsx';
import { Rows } from '../controls/Rows.tsx';
import { moveTo, useCursor } from '../state/cursor.ts';
import { useRemote } from '../state/remote.ts';
import { describeAccess, type Trace } from '../timeline/trace.ts';
import { useViewport } from '../timeline/viewport.ts';
import { type Cell, Matrix } from './Matrix.tsx';
import { StepLink, useStepRows } from './StepLink.tsx';
import { Unanswered } from './Unanswered.tsx';
import './Communication.css';

interface Props {
  readonly run: RunId;
  readonly trace: Trace;
}

function PairList({ run, trace, pairs }: Props & { pairs: Pairs }): ReactElement {
  const [chosen, choose] = useState<Cell | null>(null);
  const { lane } = trace.timeline;
  const shown = useMemo(() => {
    const all = Int32Array.from(pairs.to.keys());
    return chosen ? all.filter((at) => lane[pairs.from[at]] === chosen[0] && lane[pairs.to[at]] === chosen[1]) : all;
  }, [pairs, lane, chosen]);
  const { rows, onRange } = useStepRows(run, (row) => [pairs.from[shown[row]], pairs.to[shown[row]]]);
  if (pairs.to.length === 0)
    return <Empty title="No communication">No step of this run reads what another wrote or sent.</Empty>;
  const brief = (step: number): ReactElement => {
    const row = rows.get(step);
    return <StepLink row={row && { ...row, location: null }} />;
  };
  return (
    <div className="columns">
      <Rows label="Pairs" count={shown.length} onRange={onRange}>
        {(row) => (
          <div className="row">
            {brief(pairs.from[shown[row]])}
            <ArrowRight className="faint" />
            {brief(pairs.to[shown[row]])}
          </div>
        )}
      </Rows>
      <Matrix trace={trace} pairs={pairs} chosen={chosen} choose={choose} />
    </div>
  );
}

function AccessOrder({ run, trace }: Props): ReactElement {
  const { places, place } = trace.timeline;
  const filter = useViewport((view) => view.filter);
  const sorted = useMemo(() => places.toSorted(new Intl.Collator('en', { numeric: true }).compare), [places]);
  const chosen = places.indexOf(filter !== null && places.includes(filter) ? filter : sorted[0]);
  const steps = useMemo(() => Int32Array.from(place.keys()).filter((step) => place[step] === chosen), [place, chosen]);
  const { rows, onRange } = useStepRows(run, (row) => [steps[row]]);
  if (places.length === 0)
    return <Empty title="No locations">This run touches no shared memory, file or connection.</Empty>;
  return (
    <div className="columns">
      <div className="locations">
        <Rows label="Locations" count={places.length}>
          {(index) => (
            <button
              type="button"
              className="row"
              aria-current={sorted[index] === places[chosen]}
              onClick={() => useViewport.setState({ filter: sorted[index] === filter ? null : sorted[index] })}
            >
              <code className="clip">{sorted[index]}</code>
            </button>
          )}
        </Rows>
      </div>
      <Rows label="Access order" count={steps.length} onRange={onRange}>
        {(row) => (
          <div className="row">
            <StepLink row={rows.get(steps[row])} />
          </div>
        )}
      </Rows>
    </div>
  );
}

const taskPairsOf = (lanes: TaskLanes): { lanes: TaskLanes; from: TaskAccessRow; to: TaskAccessRow }[] =>
  lanes.accesses.flatMap((to) => (to.source < 0 ? [] : { lanes, from: lanes.accesses[to.source], to }));

function TaskPairs({ trace, pairs }: { trace: Trace; pairs: ReturnType<typeof taskPairsOf> }): ReactElement {
  const side = ({ tasks }: TaskLanes, access: TaskAccessRow): ReactElement => (
    <button type="button" className="row-main step-link" onClick={() => moveTo(access.cursor)}>
      <span className={`thread-tag tone-${trace.toneOf(access.cursor.thread, access.task)}`}>
        {tasks.find(({ id }) => id === access.task)?.name}
      </span>
      <span className="clip">{describeAccess(access)}</span>
      <Place location={access.location} />
    </button>
  );
  return (
    <Rows label="Pairs of async tasks" count={pairs.length}>
      {(row) => (
        <div className="row">
          {side(pairs[row].lanes, pairs[row].from)}
          <ArrowRight className="faint" />
          {side(pairs[row].lanes, pairs[row].to)}
        </div>
      )}
    </Rows>
  );
}

export function Communication(): ReactElement | null {
  const run = useCursor((state) => state.run);
  const trace = useCursor((state) => state.trace);
  const taskPairs = Object.values(useViewport((view) => view.tasks)).flatMap(taskPairsOf);
  const remote = useRemote('communication', run === null ? null : { run });
  const [picked, pick] = useState<string>();
  if (run === null || trace === null || remote.data?.run !== run) {
    return (
      <Unanswered
        remote={remote}
        purpose="This lists which write each read saw, and which post each message came from."
      />
    );
  }
  const pairs = remote.data;
  const views = ['Pairs', 'By location', ...(taskPairs.length > 0 ? ['Async tasks'] : [])];
  const view =
    views.find((other) => other === picked) ??
    (pairs.to.length === 0 && taskPairs.length > 0 ? 'Async tasks' : 'Pairs');
  return (
    <section className="pane" aria-label="Communication">
      <div className="pane-bar">
        <div className="segments">
          {views.map((name) => (
            <button key={name} type="button" aria-pressed={name === view} onClick={() => pick(name)}>
              {name}
            </button>
          ))}
        </div>
        <span className="muted clip">
          {view === 'By location'
            ? 'Every access to one location, in order'
            : `${counted(view === 'Pairs' ? pairs.to.length : taskPairs.length, 'pair')} of a write or send and the step that saw it`}
        </span>
      </div>
      {view === 'Pairs' && <PairList key={run} run={run} trace={trace} pairs={pairs} />}
      {view === 'By location' && <AccessOrder run={run} trace={trace} />}
      {view === 'Async tasks' && <TaskPairs trace={trace} pairs={taskPairs} />}
    </section>
  );
}
