import {
  ArrowDownToDot,
  ArrowUpFromDot,
  ChevronFirst,
  ChevronLast,
  ChevronLeft,
  ChevronRight,
  Command,
  Package,
  Play,
  RedoDot,
  Search,
  Settings2,
  Square,
  StepBack,
  StepForward,
  SunMoon,
  UndoDot,
} from 'lucide-react';
import type { ReactElement } from 'react';
import type { Workspace } from '../../server/contract/index.ts';
import { count } from '../controls/Names.tsx';
import { optionsOf, Select } from '../controls/Select.tsx';
import { openFile, useEditor } from '../editor/tabs.ts';
import mark from '../mark.svg';
import { useCursor } from '../state/cursor.ts';
import { baseName, isProgram, relativeTo } from '../state/paths.ts';
import { programFile } from '../state/schedules.ts';
import { setFolder, setPreferences, useActivity, useSession } from '../state/session.ts';
import { CommandButton } from './CommandButton.tsx';
import { runCommand } from './commands.ts';
import './Toolbar.css';

const STRATEGIES = optionsOf(['auto', 'windows', 'exhaustive', 'surw', 'pct', 'random'] as const);

function ProgramPicker({ workspace }: { workspace: Workspace }): ReactElement {
  const tabs = useEditor((state) => state.tabs);
  const [file] = [useSession(programFile), useEditor(programFile)];
  if (workspace.kind === 'package') return <span className="toolbar-program clip">{baseName(workspace.entry)}</span>;
  const files = [...new Set([...(file === null ? [] : [file]), ...tabs.filter(isProgram)])];
  const options = files.map((value) => ({ value, text: relativeTo(workspace.root, value) }));
  const choose = (program: string): void => {
    setFolder({ program });
    openFile(program);
  };
  return (
    <span className="toolbar-program">
      <Select
        label="Program"
        value={file ?? ''}
        options={file === null ? [{ value: '', text: 'No program' }, ...options] : options}
        onChange={choose}
      />
    </span>
  );
}

function Position(): ReactElement {
  const step = useCursor((state) => state.cursor.step);
  const length = useCursor((state) => state.trace?.length);
  const digits = count(length ?? 0).length;
  return (
    <button
      type="button"
      className="toolbar-position number"
      style={{ minWidth: `${2 * digits + 8}ch` }}
      title="Go to step (G)"
      disabled={length === undefined}
      onClick={() => runCommand('step.goTo')}
    >
      {length === undefined ? (
        'no run'
      ) : (
        <>
          step <strong>{count(step)}</strong> / {count(length)}
        </>
      )}
    </button>
  );
}

function Controls({ workspace }: { workspace: Workspace }): ReactElement {
  const busy = useActivity(({ activity }) => activity !== null);
  const strategy = useSession((session) => session.preferences.strategy);
  return (
    <>
      <div className="toolbar-side">
        <button
          type="button"
          className="toolbar-home"
          title="Back to the samples"
          onClick={() => runCommand('file.start')}
        >
          <img src={mark} alt="Back to the samples" />
        </button>
        <ProgramPicker workspace={workspace} />
        <CommandButton id="run.run" icon={Play}>
          Run
        </CommandButton>
        <span className="toolbar-main">
          {busy ? (
            <CommandButton id="run.stop" icon={Square} look="danger">
              Stop
            </CommandButton>
          ) : (
            <CommandButton id="run.explore" icon={Search} look="primary">
              Explore
            </CommandButton>
          )}
        </span>
        <Select
          label="Search strategy"
          value={strategy}
          options={STRATEGIES}
          onChange={(strategy) => setPreferences({ strategy })}
        />
        <CommandButton id="run.settings" icon={Settings2} />
      </div>
      <div className="toolbar-stepping" role="toolbar" aria-label="Stepping">
        <CommandButton id="step.start" icon={ChevronFirst} />
        <CommandButton id="step.previous" icon={ChevronLeft} />
        <Position />
        <CommandButton id="step.next" icon={ChevronRight} />
        <CommandButton id="step.end" icon={ChevronLast} />
        <hr />
        <CommandButton id="step.reverse" icon={StepBack} />
        <CommandButton id="step.backOver" icon={UndoDot} />
        <CommandButton id="step.over" icon={RedoDot} />
        <CommandButton id="step.into" icon={ArrowDownToDot} />
        <CommandButton id="step.out" icon={ArrowUpFromDot} />
        <CommandButton id="step.continue" icon={StepForward} />
      </div>
    </>
  );
}

export function Toolbar(): ReactElement {
  const workspace = useSession((session) => session.workspace);
  return (
    <header className="toolbar" data-bare={workspace === null}>
      {workspace && <Controls workspace={workspace} />}
      <div className="toolbar-side end">
        <CommandButton id="view.palette" icon={Command} />
        <CommandButton id="view.theme" icon={SunMoon} />
        {workspace && (
          <CommandButton id="file.export" icon={Package}>
            Export
          </CommandButton>
        )}
      </div>
    </header>
  );
}
