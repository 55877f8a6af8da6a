import { CircleAlert, CircleDashed, CircleX, LoaderCircle, Search, ShieldCheck, Square } from 'lucide-react';
import type { ReactElement } from 'react';
import type { ExplorationView, RoundRow } from '../../server/contract/tabs.ts';
import { CommandButton } from '../app/CommandButton.tsx';
import { Empty } from '../controls/Empty.tsx';
import { count, counted } from '../controls/Names.tsx';
import { useSession } from '../state/session.ts';
import { Chart } from './Chart.tsx';
import { Figure } from './Figure.tsx';
import './Exploration.css';

const VERDICTS = {
  bug: { icon: CircleX, tone: 'bad', title: 'Bug found' },
  verified: { icon: ShieldCheck, tone: 'good', title: 'Verified' },
  'no-bug-found': { icon: CircleDashed, tone: 'muted', title: 'No bug found in the time' },
  stopped: { icon: CircleDashed, tone: 'muted', title: 'Stopped' },
  error: { icon: CircleAlert, tone: 'bad', title: 'Could not explore' },
  running: { icon: LoaderCircle, tone: 'spin', title: 'Exploring' },
};

const SPARK = { width: 96, height: 12 };

const scoreText = (score: number): string =>
  Math.abs(score) >= 1e5 ? score.toExponential(0) : String(Math.round(score * 10) / 10);

function Scores({ round: { scores, retired } }: { round: RoundRow }): ReactElement {
  const highest = Math.max(...scores, Number.MIN_VALUE);
  const pitch = Math.min(5, SPARK.width / scores.length);
  const bar = (at: number): string =>
    `M${(at + 0.5) * pitch} ${SPARK.height}v${-1.5 - (Math.max(0, scores[at]) / highest) * (SPARK.height - 1.5)}`;
  return (
    <svg
      className="scores"
      {...SPARK}
      strokeWidth={pitch * 0.7}
      role="img"
      aria-label={`Scores: ${scores.map(scoreText).join(', ')}`}
    >
      <path d={scores.map((_, at) => bar(at)).join('')} />
      {retired.index < scores.length && <path className="retired" d={bar(retired.index)} />}
    </svg>
  );
}

function Rounds({ rounds }: { rounds: readonly RoundRow[] }): ReactElement {
  return (
    <div className="scroll rounds">
      <table className="table" aria-label="Rounds">
        <thead>
          <tr>
            <th>Round</th>
            <th title="The step at which its simulations began">From</th>
            <th className="text">Scores</th>
            <th className="text" title="The best simulation, which the search went on from">
              Retired
            </th>
          </tr>
        </thead>
        <tbody>
          {rounds.toReversed().map((round) => (
            <tr key={round.number}>
              <td>{count(round.number)}</td>
              <td>{count(round.start)}</td>
              <td className="text" title={counted(round.simulations, 'simulation')}>
                <Scores round={round} />
              </td>
              <td className="text">
                {round.retired.strategy} <span className="muted">{scoreText(round.retired.score)}</span>
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      {rounds.length === 0 && <p className="row-note">No round has finished.</p>}
    </div>
  );
}

function Outcomes({ outcomes }: Pick<ExplorationView, 'outcomes'>): ReactElement {
  return (
    <section className="scroll grow" aria-label="Outcomes">
      <h3 className="row heading">Distinct outputs</h3>
      {outcomes.map(({ stdout, count: times }, at) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: long outputs are cut, and may then look alike
        <div key={at} className="row" title={stdout}>
          {stdout === '' ? (
            <span className="grow clip faint">no output</span>
          ) : (
            <code className="grow clip">{stdout.trim().replaceAll('\n', ' ⏎ ')}</code>
          )}
          <span className="muted number">{count(times)}</span>
        </div>
      ))}
    </section>
  );
}

export function Exploration(): ReactElement {
  const view = useSession((session) => session.exploration);
  if (view === null) {
    const action = (
      <CommandButton id="run.explore" icon={Search}>
        Start exploring
      </CommandButton>
    );
    return (
      <Empty title="Nothing has been explored" action={action}>
        Exploring runs the program under many schedules, until one fails or none is left.
      </Empty>
    );
  }
  const { result, simulations, seconds, budget, coverage } = view;
  const { icon: Icon, tone, title } = VERDICTS[result?.verdict ?? 'running'];
  const caveats = result?.caveats ?? [];
  return (
    <section className="pane" aria-label="Exploration">
      <div className="pane-bar exploration-bar">
        <Icon className={caveats.length > 0 ? 'muted' : tone} />
        <h2>{caveats.length > 0 ? `${title}, with caveats` : title}</h2>
        <span className="muted clip grow">
          {view.strategy}
          {view.from !== null && `, from step ${count(view.from)}`}
        </span>
        <Figure value={count(simulations)} label={simulations === 1 ? 'simulation' : 'simulations'} />
        <Figure value={count(view.steps)} label="steps" />
        <Figure value={count(view.races)} label={view.races === 1 ? 'race' : 'races'} />
        <Figure value={seconds.toFixed(seconds < 1 ? 2 : 1)} label={result ? 's' : `of ${budget} s`} />
        {result === null && (
          <>
            <CommandButton id="run.stop" icon={Square}>
              Cancel
            </CommandButton>
            <progress max={budget} value={seconds} aria-label="Time spent" />
          </>
        )}
      </div>
      {caveats.length > 0 && (
        <ul className="exploration-caveats" aria-label="Caveats">
          {caveats.map((caveat) => (
            <li key={caveat}>Provided that {caveat}</li>
          ))}
        </ul>
      )}
      {result?.text && <p className="exploration-scope">{result.text}</p>}
      <div className="columns">
        <div className="pane grow">
          <h3 className="row heading">Pairs of lines seen to communicate</h3>
          <Chart
            label="Coverage over time"
            shape="growth"
            points={coverage}
            ends={['log scale', counted(simulations, 'simulation')]}
          />
        </div>
        <Rounds rounds={view.rounds} />
        <Outcomes outcomes={view.outcomes} />
      </div>
    </section>
  );
}
