import { Play, Signpost, Table2 } from 'lucide-react';
import { type ReactElement, useState } from 'react';
import { create } from 'zustand';
import type { ModeSettings } from '../../server/contract/index.ts';
import type { ModeRow, ModeSummary } from '../../server/contract/tabs.ts';
import { Button } from '../controls/Button.tsx';
import { Empty } from '../controls/Empty.tsx';
import { count, StatusIcon } from '../controls/Names.tsx';
import { optionsOf, Select } from '../controls/Select.tsx';
import { api } from '../state/connection.ts';
import { seek, useCursor } from '../state/cursor.ts';
import { useRemote } from '../state/remote.ts';
import { launch, runUnder } from '../state/schedules.ts';
import { useSession } from '../state/session.ts';
import { Figure } from './Figure.tsx';
import { Quanta, QuantaKey } from './Quanta.tsx';
import './Modes.css';

const MODES = optionsOf(['serial', 'shtab', 'tm', 'tmfwd', 'turns'] as const);
const BUILDERS = optionsOf(['count', 'syncfollow', 'sharing', 'syncsharing'] as const);
const QUANTA = [3, 10, 30, 100, 1000, 10_000, 100_000].map((value) => ({ value, text: `quantum ${count(value)}` }));

export const useModeSettings = create<ModeSettings>(() => ({
  mode: 'shtab',
  builder: 'count',
  quantum: 100,
  avoid: null,
}));

const percent = (share: number): string => `${Math.round(share * 100)}%`;

function Table({ rows, run }: { rows: readonly ModeRow[]; run: (mode: ModeSettings['mode']) => void }): ReactElement {
  return (
    <div className="scroll">
      <table className="table" aria-label="The modes on this program">
        <thead>
          <tr>
            <th className="text">Mode</th>
            <th>Quanta</th>
            <th>Mean size</th>
            <th>Parallel</th>
            <th>Squashes</th>
            <th title="In operations, with a processor for each thread">Modelled time</th>
            <th title="Against a run that nothing orders">Overhead</th>
            <th className="text">Result</th>
          </tr>
        </thead>
        <tbody>
          {rows.map(({ summary, overhead, status, output }) => (
            <tr key={summary.mode}>
              <td className="text">
                <button
                  type="button"
                  className="link"
                  title={`Run under ${summary.mode}`}
                  onClick={() => run(summary.mode)}
                >
                  {summary.mode}
                </button>
              </td>
              <td>{count(summary.quanta)}</td>
              <td>{count(Math.round(summary.quantumSize.mean))}</td>
              <td>{percent(summary.parallelShare)}</td>
              <td>{count(summary.squashes)}</td>
              <td>{count(summary.modelledTime)}</td>
              <td>{percent(overhead)}</td>
              <td className="text">
                <span className="row-main modes-result">
                  <StatusIcon status={status} />
                  <code className="clip">{output}</code>
                </span>
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

function Summary({ summary }: { summary: ModeSummary }): ReactElement {
  const ends = Object.entries(summary.ends).map(([why, times]) => `${why} ${count(times)}`);
  return (
    <div className="row modes-line">
      <Figure value={count(summary.quanta)} label="quanta" />
      <Figure value={percent(summary.parallelShare)} label="parallel" />
      <Figure value={count(summary.squashes)} label="squashed" />
      <span className="faint clip grow" title={`Why quanta ended: ${ends.join(', ')}`}>
        ended by {ends.join(', ')}
      </span>
      <QuantaKey />
    </div>
  );
}

function Steering({ text }: { text: string }): ReactElement {
  const steered = useCursor(({ trace }) => trace?.timeline.flags.find(({ kind }) => kind === 'steer'));
  return (
    <div className="row modes-line" title={text}>
      <Signpost className="link" />
      <span className="clip">{text}</span>
      {steered && (
        <button type="button" className="link" title={steered.text} onClick={() => seek(steered.step)}>
          Go to step {count(steered.step)}
        </button>
      )}
    </div>
  );
}

export function Modes(): ReactElement {
  const settings = useModeSettings();
  const run = useCursor((state) => state.run);
  const busy = useSession((session) => session.activity !== null);
  const { mode: view, avoidance } = useRemote('quanta', run === null ? null : { run }).data ?? {};
  const [table, setTable] = useState<{ rows: ModeRow[]; run: number | null } | null>(null);
  const inFolder = useSession(({ workspace }) => workspace?.kind === 'folder');
  const library = useSession((session) => session.folder.library);
  const set = (change: Partial<ModeSettings>): void => {
    useModeSettings.setState(change);
    setTable(null);
  };
  const runMode = (mode: ModeSettings['mode']): void => {
    set({ mode });
    runUnder({ ...settings, mode, avoid: inFolder && settings.avoid !== null ? library : null });
  };
  const compare = (): void =>
    launch(async (program) => setTable({ rows: await api.compareModes({ ...program, ...settings }), run }));
  return (
    <section className="pane" aria-label="Modes">
      <div className="pane-bar">
        <Select label="Mode" value={settings.mode} options={MODES} onChange={(mode) => set({ mode })} />
        <Select
          label="Quantum builder"
          value={settings.builder}
          options={BUILDERS}
          onChange={(builder) => set({ builder })}
        />
        <Select
          label="Quantum size"
          value={settings.quantum ?? 0}
          options={QUANTA}
          onChange={(quantum) => set({ quantum })}
        />
        {inFolder && (
          <label className="check" title={`Steer round the bugs in ${library}`}>
            <input
              type="checkbox"
              checked={settings.avoid !== null}
              onChange={({ target }) => set({ avoid: target.checked ? library : null })}
            />
            Avoid known bugs
          </label>
        )}
        <span className="grow" />
        <Button icon={Play} disabled={busy} onClick={() => runMode(settings.mode)}>
          Run under {settings.mode}
        </Button>
        <Button icon={Table2} disabled={busy} onClick={compare}>
          Compare modes
        </Button>
      </div>
      {avoidance && <Steering text={avoidance} />}
      {table !== null && table.run === run ? (
        <Table rows={table.rows} run={runMode} />
      ) : view ? (
        <>
          <Summary summary={view.summary} />
          <Quanta quanta={view.quanta} />
        </>
      ) : (
        <Empty title="Deterministic modes">
          Under a mode, threads take turns with a token, so that the same input gives the same output. Run one to see
          its quanta.
        </Empty>
      )}
    </section>
  );
}
