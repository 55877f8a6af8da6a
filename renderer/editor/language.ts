import {
  javascriptDefaults,
  ModuleKind,
  ModuleResolutionKind,
  ScriptTarget,
  typescriptDefaults,
} from 'monaco-editor/languages/features/typescript/register';
import { setupJavaScript, setupTypeScript } from 'monaco-editor/languages/features/typescript/tsMode';
import { languagesMet } from './monaco.ts';

/** Only open files are known to the language service, so an import of any other must not be called missing. */
const UNRESOLVED_IMPORT_CODES = [2307, 2792, 7016];

const metBefore = new Set(languagesMet);

/**
 * Starts completion, hovers and type checks, with the types of Node and `heddle`. The service is a 7 MB worker, so
 * this module is loaded only when someone first works in the editor.
 */
export async function startLanguageService(): Promise<void> {
  const response = await fetch('types.json');
  const types: Record<string, string> = await response.json();
  const libraries = Object.entries(types).map(([path, content]) => ({ filePath: `file:///${path}`, content }));
  for (const defaults of [typescriptDefaults, javascriptDefaults]) {
    defaults.setCompilerOptions({
      target: ScriptTarget.ESNext,
      module: ModuleKind.ESNext,
      moduleResolution: ModuleResolutionKind.NodeJs,
      // TypeScript's ModuleDetectionKind.Force: files share no scope.
      moduleDetection: 3,
      lib: ['lib.esnext.d.ts'],
      allowJs: true,
      allowNonTsExtensions: true,
      allowImportingTsExtensions: true,
      esModuleInterop: true,
      strict: true,
      noImplicitAny: false,
      noEmit: true,
    });
    defaults.setDiagnosticsOptions({ diagnosticCodesToIgnore: UNRESOLVED_IMPORT_CODES, noSuggestionDiagnostics: true });
    defaults.setExtraLibs(libraries);
    defaults.setEagerModelSync(true);
  }
  // Monaco sets a language up when it first meets it, which for these was before the service was registered.
  if (metBefore.has('typescript')) setupTypeScript(typescriptDefaults);
  if (metBefore.has('javascript')) setupJavaScript(javascriptDefaults);
}
