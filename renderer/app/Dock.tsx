import 'dockview-react/dist/styles/dockview.css';
import {
  DockviewReact,
  type DockviewTheme,
  type IDockviewPanelHeaderProps,
  type IDockviewPanelProps,
} from 'dockview-react';
import {
  Component,
  type FunctionComponent,
  type ReactElement,
  type ReactNode,
  useCallback,
  useEffect,
  useSyncExternalStore,
} from 'react';
import { Button } from '../controls/Button.tsx';
import { Empty } from '../controls/Empty.tsx';
import { Debug } from '../debug/Debug.tsx';
import { Memory } from '../debug/Memory.tsx';
import { Threads } from '../debug/Threads.tsx';
import { Editor } from '../editor/Editor.tsx';
import { Files } from '../sidebar/Files.tsx';
import { Packages, Samples } from '../sidebar/Lists.tsx';
import { Schedules } from '../sidebar/Schedules.tsx';
import { useCursor } from '../state/cursor.ts';
import { Communication } from '../tabs/Communication.tsx';
import { Compare } from '../tabs/Compare.tsx';
import { Exploration } from '../tabs/Exploration.tsx';
import { Modes } from '../tabs/Modes.tsx';
import { Output } from '../tabs/Output.tsx';
import { Races } from '../tabs/Races.tsx';
import { Story } from '../tabs/Story.tsx';
import { Timeline } from '../timeline/Timeline.tsx';
import { adoptDock, PANEL_TITLES, type PanelId, releaseDock } from './layout.ts';
import '../tabs/layout.css';
import './Dock.css';

const PANELS: Record<PanelId, FunctionComponent> = {
  editor: Editor,
  timeline: Timeline,
  files: Files,
  samples: Samples,
  packages: Packages,
  schedules: Schedules,
  threads: Threads,
  debug: Debug,
  memory: Memory,
  story: Story,
  communication: Communication,
  exploration: Exploration,
  races: Races,
  compare: Compare,
  output: Output,
  modes: Modes,
};

/** A fault in one panel leaves the others, and any unsaved text, as they are. */
class Boundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  override render(): ReactNode {
    const { error } = this.state;
    if (error === undefined) return this.props.children;
    return (
      <Empty
        title="This panel failed"
        action={<Button onClick={() => this.setState({ error: undefined })}>Try again</Button>}
      >
        {error.message}
      </Empty>
    );
  }
}

/** A panel that is out of sight does not exist, and so asks the server nothing. */
function Panel({ api }: IDockviewPanelProps): ReactElement | null {
  const visible = useSyncExternalStore(
    useCallback(
      (changed) => {
        const listening = api.onDidVisibilityChange(changed);
        return () => listening.dispose();
      },
      [api],
    ),
    () => api.isVisible,
  );
  const Content = PANELS[api.id as PanelId];
  return visible ? (
    <Boundary>
      <Content />
    </Boundary>
  ) : null;
}

function Tab({ api }: IDockviewPanelHeaderProps): ReactElement {
  const races = useCursor(({ trace }) =>
    api.id === 'races' ? trace?.timeline.flags.filter(({ kind }) => kind === 'race').length : 0,
  );
  return (
    <span className="dock-tab">
      {PANEL_TITLES[api.id as PanelId]}
      {races ? <span className="dock-count">{Math.ceil(races / 2)}</span> : null}
    </span>
  );
}

const COMPONENTS = Object.fromEntries(Object.keys(PANELS).map((id) => [id, Panel]));
const THEME: DockviewTheme = { name: 'heddle', className: 'dock-theme', dndTabIndicator: 'line' };

export function Dock(): ReactElement {
  useEffect(() => releaseDock, []);
  return (
    <main className="dock">
      <DockviewReact
        components={COMPONENTS}
        defaultTabComponent={Tab}
        theme={THEME}
        disableFloatingGroups
        onReady={({ api }) => adoptDock(api)}
      />
    </main>
  );
}
