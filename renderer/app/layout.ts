import type { DockviewApi, SerializedDockview } from 'dockview-react';
import { setPreferences, useSession } from '../state/session.ts';

export const PANEL_TITLES = {
  editor: 'Editor',
  timeline: 'Timeline',
  files: 'Files',
  samples: 'Samples',
  packages: 'Packages',
  schedules: 'Schedules',
  threads: 'Threads',
  debug: 'Debug',
  memory: 'Shared state',
  story: 'Story',
  communication: 'Communication',
  exploration: 'Exploration',
  races: 'Races',
  compare: 'Compare',
  output: 'Output',
  modes: 'Modes',
} as const;

export type PanelId = keyof typeof PANEL_TITLES;

const SAVE_DELAY_MS = 400;
const clamp = (value: number, least: number, most: number): number =>
  Math.round(Math.max(least, Math.min(most, value)));

let dock: DockviewApi | undefined;

export const showPanel = (id: PanelId): void => dock?.getPanel(id)?.api.setActive();

export function toggleMaximised(id: PanelId): void {
  if (dock?.hasMaximizedGroup()) dock.exitMaximizedGroup();
  else dock?.getPanel(id)?.api.maximize();
}

type Grid = SerializedDockview['grid']['root'];

function defaultLayout(width: number, height: number): SerializedDockview {
  const group = (size: number, ...views: PanelId[]): Grid => {
    // These two have headings of their own.
    const own = views[0] === 'editor' || views[0] === 'timeline';
    return { type: 'leaf', size, data: { id: views[0], views, activeView: views[0], hideHeader: own, locked: own } };
  };
  const split = (size: number, ...data: Grid[]): Grid => ({ type: 'branch', size, data });
  const left = clamp(width * 0.175, 200, 290);
  const right = clamp(width * 0.215, 250, 400);
  const middle = width - left - right;
  const timeline = clamp(height * 0.27, 178, 270);
  const tabs = clamp(height * 0.325, 170, 360);
  const top = height - timeline - tabs;
  const third = Math.round(height * 0.3);
  const root = split(
    height,
    split(
      left,
      group(third, 'files', 'samples', 'packages'),
      group(height - third - tabs, 'schedules'),
      group(tabs, 'threads'),
    ),
    split(
      width - left,
      split(top, group(middle, 'editor'), group(right, 'debug')),
      group(timeline, 'timeline'),
      split(
        tabs,
        group(middle, 'story', 'communication', 'exploration', 'races', 'compare', 'output', 'modes'),
        group(right, 'memory'),
      ),
    ),
  );
  const panels = Object.entries(PANEL_TITLES).map(([id, title]) => [id, { id, title, contentComponent: id }]);
  const orientation = 'HORIZONTAL' as SerializedDockview['grid']['orientation'];
  return { grid: { root, width, height, orientation }, panels: Object.fromEntries(panels), activeGroup: 'editor' };
}

export function resetLayout(): void {
  dock?.fromJSON(defaultLayout(dock.width, dock.height));
}

/** A stored layout is used only if it has exactly today's panels, and the library accepts it. */
function restore(api: DockviewApi, stored: unknown): boolean {
  try {
    const ids = Object.keys(PANEL_TITLES).sort().join();
    if (
      Object.keys((stored as SerializedDockview).panels)
        .sort()
        .join() !== ids
    )
      return false;
    api.fromJSON(stored as SerializedDockview);
    return (
      api.panels
        .map(({ id }) => id)
        .sort()
        .join() === ids
    );
  } catch {
    return false;
  }
}

export function adoptDock(api: DockviewApi): void {
  dock = api;
  if (!restore(api, useSession.getState().preferences.layout)) resetLayout();
  let saving: ReturnType<typeof setTimeout> | undefined;
  api.onDidLayoutChange(() => {
    clearTimeout(saving);
    saving = setTimeout(
      () => dock === api && !api.hasMaximizedGroup() && setPreferences({ layout: { ...api.toJSON() } }),
      SAVE_DELAY_MS,
    );
  });
}

export function releaseDock(): void {
  dock = undefined;
}
