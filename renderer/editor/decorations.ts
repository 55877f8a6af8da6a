import type { editor } from 'monaco-editor/editor';
import type { Location } from '../../engine/protocol/source.ts';
import type { InlineValue } from '../../server/contract/moment.ts';
import type { Breakpoint } from '../../server/contract/state.ts';
import type { SourceMark } from '../../server/contract/tabs.ts';

export interface Position {
  readonly thread: string;
  readonly tone: number;
  readonly location: Location;
  readonly focused: boolean;
}

/** All that is drawn over one file's text. */
export interface Annotations {
  readonly positions: readonly Position[];
  readonly values: readonly InlineValue[];
  readonly marks: readonly SourceMark[];
  readonly breakpoints: readonly Breakpoint[];
}

const MAX_THREADS_ON_A_LINE = 3;
const NEVER_GROWS: editor.TrackedRangeStickiness = 1;
const NO_CURSOR_STOP: editor.InjectedTextCursorStops = 3;

/** Hover text is Markdown to Monaco, and names in it come from the program. */
const plain = (text: string): { value: string } => ({ value: text.replace(/[!-/:-@[-`{-~]/g, '\\$&') });

export function decorate(model: editor.ITextModel, annotations: Annotations): editor.IModelDeltaDecoration[] {
  const decorations: editor.IModelDeltaDecoration[] = [];
  const add = (line: number, options: editor.IModelDecorationOptions): void => {
    if (line > model.getLineCount()) return;
    // At the end of the line, a mark moves with its text when a line break is typed before that.
    const column = model.getLineMaxColumn(line);
    const range = { startLineNumber: line, startColumn: column, endLineNumber: line, endColumn: column };
    decorations.push({ range, options: { stickiness: NEVER_GROWS, showIfCollapsed: true, ...options } });
  };
  const append = (line: number, text: string, inlineClassName: string): void => {
    const content = text.replace(/\s+/g, '\u00a0');
    add(line, {
      after: { content, inlineClassName, inlineClassNameAffectsLetterSpacing: true, cursorStops: NO_CURSOR_STOP },
    });
  };

  for (const { line, condition } of annotations.breakpoints) {
    add(line, {
      glyphMarginClassName: condition === '' ? 'breakpoint' : 'breakpoint conditional',
      glyphMarginHoverMessage: plain(condition === '' ? 'Breakpoint' : `Breakpoint if ${condition}`),
    });
  }
  for (const { location, kind, text } of annotations.marks) {
    add(location.line, { linesDecorationsClassName: `source-mark ${kind}`, linesDecorationsTooltip: text });
    if (kind === 'failure') add(location.line, { isWholeLine: true, className: 'failure-line' });
  }
  for (const [line, here] of Map.groupBy(annotations.positions, ({ location }) => location.line)) {
    const shown = here.toSorted((a, b) => Number(b.focused) - Number(a.focused)).slice(0, MAX_THREADS_ON_A_LINE);
    for (const { thread, tone, focused } of shown) {
      if (focused) add(line, { isWholeLine: true, className: `thread-line tone-${tone}` });
      // The name is at the end of the line, which may be out of sight.
      if (thread === shown[0].thread)
        add(line, { glyphMarginClassName: `thread-arrow tone-${tone} ${focused ? 'focused' : ''}` });
      append(line, `◂ ${thread}`, `thread-position tone-${tone} ${focused ? 'focused' : ''}`);
    }
    if (here.length > shown.length) append(line, `+${here.length - shown.length}`, 'inline-value');
  }
  for (const [line, here] of Map.groupBy(annotations.values, ({ location }) => location.line)) {
    append(line, here.map(({ text }) => text).join(', '), 'inline-value');
  }
  for (const { location, kind, text } of annotations.marks) {
    if (kind === 'failure') append(location.line, text.slice(0, 120), 'inline-failure');
  }
  return decorations;
}
