import { editor, KeyCode } from 'monaco-editor/editor';
import { type ReactElement, useEffect, useRef, useState } from 'react';
import { editCondition, toggleBreakpoint } from '../app/commands.ts';
import { setFolder, useSession } from '../state/session.ts';
import { useTheme } from '../state/theme.ts';
import { complain } from '../state/ui.ts';
import { type Annotations, decorate } from './decorations.ts';
import { editDocument } from './documents.ts';
import { applyTheme, createEditor, disposeModels, modelFor, textOf } from './monaco.ts';
import { useEditor } from './tabs.ts';
import './Code.css';

interface CodeProps {
  readonly path: string;
  /** Null while there is nothing to show. */
  readonly text: string | null;
  readonly recorded: boolean;
  readonly annotations: Annotations;
}

/** How near the edge, in lines, the current line may get before the editor scrolls. */
const MARGIN_LINES = 1;

let serviceWanted = false;

function wantLanguageService(): void {
  if (!serviceWanted) import('./language.ts').then((module) => module.startLanguageService()).catch(complain);
  serviceWanted = true;
}

/** Breakpoints stay with their code as lines are added and removed. Monaco has moved their marks already. */
function moveBreakpoints(file: string, model: editor.ITextModel): void {
  const { breakpoints } = useSession.getState().folder;
  const own = breakpoints.filter((point) => point.file === file).sort((a, b) => a.line - b.line);
  const marks = model
    .getAllDecorations()
    .filter(({ options }) => options.glyphMarginClassName?.startsWith('breakpoint'));
  const lines = marks.map(({ range }) => range.startLineNumber).sort((a, b) => a - b);
  if (lines.length !== own.length || own.every(({ line }, at) => line === lines[at])) return;
  const moved = new Map(own.map((point, at) => [lines[at], { ...point, line: lines[at] }]));
  setFolder({ breakpoints: [...breakpoints.filter((point) => point.file !== file), ...moved.values()] });
}

function listen(view: editor.IStandaloneCodeEditor): void {
  view.onDidFocusEditorText(wantLanguageService);
  view.onDidChangeCursorPosition(({ position }) => useEditor.setState({ caretLine: position.lineNumber }));
  view.onDidChangeModelContent(({ isFlush }) => {
    const model = view.getModel();
    const { active } = useEditor.getState();
    if (isFlush || active === null || model?.uri.scheme !== 'file') return;
    moveBreakpoints(active, model);
    editDocument(active, textOf(model));
  });
  view.onMouseDown(({ target, event }) => {
    if (target.type !== editor.MouseTargetType.GUTTER_GLYPH_MARGIN) return;
    if (event.rightButton || event.shiftKey) editCondition(target.position.lineNumber);
    else toggleBreakpoint(target.position.lineNumber);
  });
  const nothingToDismiss =
    '!suggestWidgetVisible && !findWidgetVisible && !parameterHintsVisible && !editorHasSelection';
  view.addCommand(KeyCode.Escape, () => document.getElementById('timeline')?.focus(), nothingToDismiss);
}

/** Monaco, showing one file. Loaded on demand, so that the start page does not wait for it. */
export default function Code({ path, text, recorded, annotations }: CodeProps): ReactElement {
  const element = useRef<HTMLDivElement>(null);
  const viewStates = useRef(new Map<string, editor.ICodeEditorViewState | null>());
  const [view, setView] = useState<editor.IStandaloneCodeEditor>();
  const theme = useTheme((state) => state.theme);
  const reveal = useEditor((state) => state.reveal);

  useEffect(() => applyTheme(theme), [theme]);

  useEffect(() => {
    const made = createEditor(element.current as HTMLElement);
    listen(made);
    setView(made);
    return () => {
      made.dispose();
      disposeModels();
    };
  }, []);

  useEffect(() => {
    if (view === undefined) return;
    const before = view.getModel();
    if (before) viewStates.current.set(before.uri.path, view.saveViewState());
    if (text === null) {
      view.setModel(null);
      return;
    }
    const unchanged = before !== null && textOf(before) === text;
    const model = modelFor(path, text, recorded);
    if (model === before && unchanged) return;
    view.setModel(model);
    view.updateOptions({ readOnly: recorded });
    view.restoreViewState(viewStates.current.get(model.uri.path) ?? null);
  }, [view, path, text, recorded]);

  // biome-ignore lint/correctness/useExhaustiveDependencies: another text or model needs its decorations again
  useEffect(() => {
    const model = view?.getModel();
    if (!view || !model) return;
    const collection = view.createDecorationsCollection(decorate(model, annotations));
    return () => collection.clear();
  }, [view, annotations, path, text, recorded]);

  const shown = text !== null;
  useEffect(() => {
    if (view === undefined || !shown || reveal?.file !== path) return;
    const [visible] = view.getVisibleRanges();
    const inView =
      visible &&
      reveal.line >= visible.startLineNumber + MARGIN_LINES &&
      reveal.line <= visible.endLineNumber - MARGIN_LINES;
    if (!inView) view.revealLineInCenter(reveal.line, editor.ScrollType.Immediate);
    if (!view.hasTextFocus()) view.setPosition({ lineNumber: reveal.line, column: 1 });
  }, [view, reveal, path, shown]);

  return <div className="code" ref={element} />;
}
