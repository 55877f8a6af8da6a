import 'monaco-editor/features/register.all';
import 'monaco-editor/languages/definitions/javascript/register';
import 'monaco-editor/languages/definitions/markdown/register';
import 'monaco-editor/languages/definitions/typescript/register';
import { editor, Uri } from 'monaco-editor/editor';
import EditorWorker from 'monaco-editor/editor/editor.worker?worker';
import TypeScriptWorker from 'monaco-editor/languages/features/typescript/ts.worker?worker';
import { themeValue } from '../state/theme.ts';

self.MonacoEnvironment = {
  getWorker: (_id, label) =>
    label === 'typescript' || label === 'javascript' ? new TypeScriptWorker() : new EditorWorker(),
};

export function applyTheme(theme: 'dark' | 'light'): void {
  const colour = (token: string, name: string): editor.ITokenThemeRule => ({
    token,
    foreground: themeValue(name).slice(1),
  });
  editor.defineTheme('heddle', {
    base: theme === 'dark' ? 'vs-dark' : 'vs',
    inherit: true,
    rules: [
      colour('', 'text'),
      colour('delimiter', 'muted'),
      colour('comment', 'faint'),
      colour('keyword', 'code-keyword'),
      colour('string', 'code-string'),
      colour('regexp', 'code-string'),
      colour('number', 'code-number'),
      colour('number.hex', 'code-number'),
      colour('type', 'accent'),
    ],
    colors: {
      'editor.background': themeValue('panel'),
      'editor.foreground': themeValue('text'),
      'editor.lineHighlightBackground': themeValue('hover'),
      'editor.lineHighlightBorder': '#00000000',
      'editorLineNumber.foreground': themeValue('faint'),
      'editorLineNumber.activeForeground': themeValue('text'),
      'editorIndentGuide.background1': themeValue('border'),
      'editorWidget.background': themeValue('raised'),
      'editorWidget.border': themeValue('border-strong'),
      'scrollbarSlider.background': `${themeValue('faint')}30`,
      'scrollbarSlider.hoverBackground': `${themeValue('faint')}60`,
      'scrollbar.shadow': '#00000000',
    },
  });
  editor.setTheme('heddle');
}

export function createEditor(element: HTMLElement): editor.IStandaloneCodeEditor {
  return editor.create(element, {
    model: null,
    automaticLayout: true,
    fontFamily: themeValue('mono'),
    fontSize: 12.5,
    lineHeight: 20,
    glyphMargin: true,
    folding: false,
    lineNumbersMinChars: 3,
    lineDecorationsWidth: 14,
    minimap: { enabled: false },
    stickyScroll: { enabled: false },
    bracketPairColorization: { enabled: false },
    guides: { indentation: false },
    links: false,
    occurrencesHighlight: 'off',
    renderLineHighlightOnlyWhenFocus: true,
    overviewRulerBorder: false,
    overviewRulerLanes: 0,
    hideCursorInOverviewRuler: true,
    scrollBeyondLastLine: false,
    fixedOverflowWidgets: true,
    padding: { top: 6, bottom: 6 },
    scrollbar: { verticalScrollbarSize: 8, horizontalScrollbarSize: 8, useShadows: false },
    readOnlyMessage: { value: 'This is the source as the run recorded it.' },
    ariaLabel: 'Source editor. Press Escape to leave it.',
  });
}

export const languagesMet = new Set<string>();

function languageOf(path: string): string {
  if (/\.[cm]?tsx?$/.test(path)) return 'typescript';
  if (/\.[cm]?jsx?$/.test(path)) return 'javascript';
  return path.endsWith('.md') ? 'markdown' : 'plaintext';
}

/** The one model for a file, made or brought up to date. Recorded text has a model apart from the file's own. */
export function modelFor(path: string, text: string, recorded: boolean): editor.ITextModel {
  const uri = Uri.file(path).with({ scheme: recorded ? 'recorded' : 'file' });
  const model = editor.getModel(uri);
  if (model === null) {
    const made = editor.createModel(text, languageOf(path), uri);
    languagesMet.add(made.getLanguageId());
    made.updateOptions({ bracketColorizationOptions: { enabled: false, independentColorPoolPerBracketType: false } });
    return made;
  }
  if (textOf(model) !== text) model.setValue(text);
  return model;
}

/** With the file's own line endings and byte order mark. */
export const textOf = (model: editor.ITextModel): string =>
  model.getValue(editor.EndOfLinePreference.TextDefined, true);

export function disposeModels(): void {
  for (const model of editor.getModels()) model.dispose();
}
