import { type ReactElement, useCallback, useState } from 'react';
import type { RunId, RunSummary } from '../../server/contract/index.ts';
import type { Comparison, PairMention } from '../../server/contract/tabs.ts';
import { Empty } from '../controls/Empty.tsx';
import { count, counted, StatusIcon, ThreadTag } from '../controls/Names.tsx';
import { Rows } from '../controls/Rows.tsx';
import { Select } from '../controls/Select.tsx';
import { selectRun, useRun } from '../state/cursor.ts';
import { useRemote } from '../state/remote.ts';
import { useSession } from '../state/session.ts';
import { Chart } from './Chart.tsx';
import { Figure } from './Figure.tsx';
import { StepLink, useStepRows } from './StepLink.tsx';
import { Unanswered } from './Unanswered.tsx';
import './Compare.css';

/** How many of the steps that the runs share are shown before they part. */
const LEAD_IN = 1;

type Both = readonly [RunSummary, RunSummary];

function Headings({ runs }: { runs: Both }): ReactElement {
  return (
    <div className="row heading">
      {runs.map(({ id, name, status }) => (
        <span key={id} className="compare-side">
          <StatusIcon status={status} />
          <span className="clip">{name}</span>
        </span>
      ))}
    </div>
  );
}

function Aligned({ runs, partAt }: { runs: Both; partAt: number }): ReactElement {
  const first = Math.max(0, partAt - LEAD_IN);
  const sides = [useStepRows(runs[0].id, (row) => [first + row]), useStepRows(runs[1].id, (row) => [first + row])];
  const [left, right] = sides.map(({ onRange }) => onRange);
  const onRange = useCallback((from: number, to: number) => void [left(from, to), right(from, to)], [left, right]);
  return (
    <Rows label="Aligned steps" count={Math.max(runs[0].steps, runs[1].steps) - first} onRange={onRange}>
      {(row) => {
        const [a, b] = sides.map(({ rows }) => rows.get(first + row));
        return (
          <div
            className="row compare-row"
            data-same={a?.text === b?.text && a?.thread === b?.thread}
            data-parting={first + row === partAt}
          >
            {[a, b].map((step, side) => (
              <StepLink
                key={runs[side].id}
                run={runs[side].id}
                row={step && { ...step, location: null }}
                onClick={() => selectRun(runs[side].id, first + row)}
              />
            ))}
          </div>
        );
      }}
    </Rows>
  );
}

function Differing({ runs, comparison: { a, b } }: { runs: Both; comparison: Comparison }): ReactElement {
  const pair = (run: RunId, mention: PairMention | undefined): ReactElement => {
    if (mention === undefined) return <span key={run} className="step-link" />;
    const { from, to } = mention;
    return (
      <button
        key={run}
        type="button"
        className="row-main step-link"
        title={`${to.thread} ${to.text}, after ${from.thread} ${from.text} in step ${from.step}`}
        onClick={() => selectRun(run, to.step)}
      >
        <span className="step-number">{count(to.step)}</span>
        <ThreadTag name={to.thread} />
        <span className="clip">{to.text}</span>
        <span className="faint">←</span>
        <ThreadTag name={from.thread} />
      </button>
    );
  };
  const rows = Math.max(a.only.length, b.only.length);
  if (rows === 0) return <Empty title="No pair differs">Every read sees the same write in both.</Empty>;
  return (
    <Rows label="Pairs that differ" count={rows}>
      {(row) => <div className="row">{[a, b].map(({ only }, side) => pair(runs[side].id, only[row]))}</div>}
    </Rows>
  );
}

export function Compare(): ReactElement | null {
  const run = useRun();
  const runs = useSession((session) => session.runs);
  const [pinned, pin] = useState<readonly [RunId, RunId]>();
  const [view, setView] = useState<'Steps' | 'Pairs that differ'>('Steps');
  const others = runs.filter((other) => other !== run);
  const nearest =
    others.find(({ id }) => id === run?.nearestPass) ?? others.find(({ id }) => id === run?.parent) ?? others.at(-1);
  // Following a step into the other run keeps the two where they are.
  const kept = run && pinned?.includes(run.id) ? pinned.map((id) => runs.find((other) => other.id === id)) : [];
  const [a, b] = kept[0] && kept[1] ? kept : [run, nearest];
  if (a && b && (pinned?.[0] !== a.id || pinned[1] !== b.id)) pin([a.id, b.id]);
  const remote = useRemote('compare', a && b ? { run: a.id, other: b.id } : null);

  if (a && !b)
    return <Empty title="Only one schedule so far">Branch this one or explore, and two can be compared here.</Empty>;
  if (!a || !b || !remote.data)
    return <Unanswered remote={remote} purpose="Two schedules can be set side by side here." />;
  const { partAt, nd, along } = remote.data;
  const options = runs.filter((other) => other !== a).map(({ id, name }) => ({ value: id, text: name }));
  const samples = along.map((sample, at) => [along[at - 1]?.progress ?? 0, sample.nd] as const);
  return (
    <section className="pane" aria-label="Compare">
      <div className="pane-bar">
        <div className="segments">
          {(['Steps', 'Pairs that differ'] as const).map((name) => (
            <button key={name} type="button" aria-pressed={name === view} onClick={() => setView(name)}>
              {name}
            </button>
          ))}
        </div>
        <span className="muted">against</span>
        <Select label="Schedule to compare with" value={b.id} options={options} onChange={(id) => pin([a.id, id])} />
        <span className="grow" />
        <span className="figure">
          {partAt === null ? (
            'The same steps'
          ) : (
            <>
              Part at step <strong>{count(partAt)}</strong>
            </>
          )}
        </span>
        <Figure
          value={count(remote.data.a.differing + remote.data.b.differing)}
          label={`of ${counted(remote.data.a.pairs + remote.data.b.pairs, 'pair')} differ`}
        />
      </div>
      <div className="columns">
        <div className="pane grow">
          <Headings runs={[a, b]} />
          {view === 'Steps' ? (
            <Aligned key={`${a.id} ${b.id}`} runs={[a, b]} partAt={partAt ?? 0} />
          ) : (
            <Differing runs={[a, b]} comparison={remote.data} />
          )}
        </div>
        <div
          className="pane compare-chart"
          title="The share of pairs that the other run does not have: 0 for equivalent runs, 1 for runs that share none"
        >
          <h3 className="row heading">
            <span className="grow clip">Nondeterminism</span>
            <Figure value={nd.toFixed(2)} label="ND" />
          </h3>
          <Chart
            label="ND along the run"
            points={[...samples, [1, along.at(-1)?.nd ?? 0]]}
            shape="steps"
            top={1}
            ends={['start', 'end']}
          />
        </div>
      </div>
    </section>
  );
}
