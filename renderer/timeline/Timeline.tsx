import { CircleHelp, Maximize2, MoveHorizontal, Play, ZoomIn, ZoomOut } from 'lucide-react';
import { type ReactElement, useMemo } from 'react';
import type { Glyph } from '../../server/contract/timeline.ts';
import { CommandButton } from '../app/CommandButton.tsx';
import { Banner } from '../controls/Banner.tsx';
import { Button, IconButton } from '../controls/Button.tsx';
import { Empty } from '../controls/Empty.tsx';
import { useCursor } from '../state/cursor.ts';
import { runProgram } from '../state/schedules.ts';
import { useSession } from '../state/session.ts';
import { useTheme } from '../state/theme.ts';
import { GlyphIcon } from './GlyphIcon.tsx';
import { SHAPES } from './glyphs.ts';
import { Lanes } from './Lanes.tsx';
import { Minimap } from './Minimap.tsx';
import { StepBar } from './StepBar.tsx';
import { readPalette } from './scene.ts';
import './Timeline.css';

function Legend(): ReactElement {
  const glyphs = (Object.keys(SHAPES) as Glyph[]).filter((glyph) => glyph !== 'clock');
  return (
    <div id="legend" className="legend" popover="auto">
      <ul>
        {glyphs.map((glyph) => (
          <li key={glyph}>
            <GlyphIcon glyph={glyph} />
            {SHAPES[glyph].meaning}
          </li>
        ))}
      </ul>
      <p className="muted">
        An arrow leads from a write to the read that saw it. An amber bar under a step marks a data race. Select a read
        to shade how far it can move, then click an amber value or drag the step. Scroll to zoom, drag the background to
        pan, and drag the ruler to scrub.
      </p>
    </div>
  );
}

export function Timeline(): ReactElement {
  const run = useCursor((state) => state.run);
  const trace = useCursor((state) => state.trace);
  const problem = useCursor((state) => state.problem);
  const activity = useSession((session) => session.activity);
  const theme = useTheme((state) => state.theme);
  // biome-ignore lint/correctness/useExhaustiveDependencies: the colours are read from the theme's CSS
  const palette = useMemo(readPalette, [theme]);

  if (run === null || trace === null) {
    if (problem) return <Empty title="This schedule cannot be shown">{problem.message}</Empty>;
    if (activity !== null) return <Empty title={`${activity}…`} />;
    const action = (
      <Button icon={Play} onClick={runProgram}>
        Run the program
      </Button>
    );
    return (
      <Empty title="Nothing has run yet" action={action}>
        A run appears here, with a lane for each thread.
      </Empty>
    );
  }
  return (
    <div className="pane timeline">
      <StepBar />
      {problem && <Banner tone="error" text={problem.message} />}
      <Lanes run={run} trace={trace} palette={palette} />
      <div className="timeline-foot">
        <div className="timeline-tools">
          <CommandButton id="view.zoomOut" icon={ZoomOut} />
          <CommandButton id="view.zoomIn" icon={ZoomIn} />
          <CommandButton id="view.fit" icon={MoveHorizontal} />
          <CommandButton id="view.maximise" icon={Maximize2} />
          <IconButton icon={CircleHelp} label="What the shapes mean" popoverTarget="legend" />
          <Legend />
        </div>
        <Minimap trace={trace} palette={palette} />
      </div>
    </div>
  );
}
