import { Play, Table2 } from 'lucide-react';
import { type ReactElement, useState } from 'react';
import { create } from 'zustand';
import type { ModeSettings } from '../../server/contract.ts';
import type { ModeRow, ModeSummary } from '../../server/contract-tabs.ts';
import { Button } from '../controls/Button.tsx';
import { Empty } from '../controls/Empty.tsx';
import { count, StatusIcon } from '../controls/Names.tsx';
import { optionsOf, Select } from '../controls/Select.tsx';
import { api } from '../state/connection.ts';
import { useCursor } from '../state/cursor.ts';
import { useRemote } from '../state/remote.ts';
import { launch, runUnder } from '../state/schedules.ts';
import { useSession } from '../state/session.ts';
import { Quanta, QuantaKey } from './Quanta.tsx';
import { Figure } from './shared.tsx';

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
                <span className="row-main" style={{ maxWidth: 200 }}>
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
    <div className="row" style={{ flex: 'none' }}>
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

export function Modes(): ReactElement {
  const settings = useModeSettings();
  const run = useCursor((state) => state.run);
  const busy = useSession((session) => session.activity !== null);
  const view = useRemote('quanta', run === null ? null : { run }).data;
  const [table, setTable] = useState<{ rows: ModeRow[]; run: number | null } | null>(null);
  const set = (change: Partial<ModeSettings>): void => {
    useModeSettings.setState(change);
    setTable(null);
  };
  const runMode = (mode: ModeSettings['mode']): void => {
    set({ mode });
    runUnder({ ...settings, mode });
  };
  const compare = (): void =>
    launch(async (program) => setTable({ rows: await api.compareModes({ ...program, ...settings }), run }));
  return (
    <section className="pane" aria-label="Modes">
      <div className="pane-bar" style={{ paddingLeft: 5 }}>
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
        <span className="grow" />
        <Button icon={Play} disabled={busy} onClick={() => runMode(settings.mode)}>
          Run under {settings.mode}
        </Button>
        <Button icon={Table2} disabled={busy} onClick={compare}>
          Compare modes
        </Button>
      </div>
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
