import { createRequire } from 'node:module';
import { decode } from '@jridgewell/sourcemap-codec';
import { type OxcError, parseSync } from 'oxc-parser';
import type { HelperMode } from 'oxc-transform';
import { type Format, RUNTIME, type SourceUnit, type Stripped } from '../protocol/module.ts';
import { lineStarts, Positions } from '../protocol/positions.ts';
import type { Location } from '../protocol/source.ts';
import { boundBy, contains, type NodeOf } from './ast.ts';

export interface Parsed {
  readonly program: NodeOf<'Program'>;
  readonly format: Exclude<Format, 'ambiguous'>;
  readonly stripped: Stripped | undefined;
}

export interface ParseFailure {
  readonly error: string;
  readonly location: Location;
}

type Problem = Pick<OxcError, 'message' | 'labels'> & { severity: string };

const HELPERS = 'babelHelpers';
const WRAPPER_NAMES = new Set(['exports', 'require', 'module', '__filename', '__dirname']);
/** What the code of a direct `eval` may use of its surroundings. V8 checks these itself. */
const CONTEXTUAL = /new\.target|super|private/i;

function failure(file: string, positions: Positions, problems: readonly Problem[]): ParseFailure | undefined {
  const problem = problems.find(({ severity }) => severity === 'Error');
  if (!problem) return undefined;
  // Of a redeclaration, the later place is the mistake.
  const offset = Math.max(0, ...problem.labels.map(({ start }) => start));
  return { error: problem.message, location: { file, ...positions.at(offset) } };
}

function stripTypes({ file, text, typescript: settings }: SourceUnit, isModule: boolean): Stripped | ParseFailure {
  const { transformSync } = createRequire(import.meta.url)('oxc-transform') as typeof import('oxc-transform');
  const result = transformSync(file, text, {
    lang: 'ts',
    sourceType: isModule ? 'module' : 'commonjs',
    sourcemap: true,
    // This lowers `using` and nothing else, on every version of Node, so that a package replays on any.
    target: 'es2025',
    assumptions: { setPublicClassFields: settings?.assignsFields },
    typescript: {
      allowNamespaces: true,
      removeClassFieldsWithoutInitializer: settings?.assignsFields,
      onlyRemoveTypeImports: settings?.keepsImports,
    },
    decorator: { legacy: settings?.decorators, emitDecoratorMetadata: settings?.decoratorMetadata },
    helpers: { mode: 'External' as HelperMode },
  });
  const failed = failure(file, new Positions(text), result.errors);
  if (failed) return failed;
  const starts = lineStarts(result.code);
  const origins: number[] = [];
  decode(result.map?.mappings ?? '').forEach((segments, line) => {
    for (const segment of segments) {
      if (segment.length !== 1) origins.push(starts[line] + segment[0], segment[2] + 1, segment[3] + 1);
    }
  });
  // The runtime has the helpers that decorators and `using` need. Its name takes the place of theirs without moving anything.
  const usesHelpers = Object.keys(result.helpersUsed).length > 0;
  return {
    text: usesHelpers ? result.code.replaceAll(HELPERS, () => RUNTIME.padEnd(HELPERS.length)) : result.code,
    origins,
  };
}

function parseAs(unit: SourceUnit, format: Parsed['format']): Parsed | ParseFailure {
  const isTypeScript = unit.origin === undefined && /\.[cm]?ts$/.test(unit.file);
  const stripped = isTypeScript ? stripTypes(unit, format === 'module') : undefined;
  if (stripped && 'error' in stripped) return stripped;
  const positions = new Positions(unit.text, stripped);
  const { program, errors } = parseSync('unit.js', positions.javascript, {
    lang: 'js',
    sourceType: format === 'module' || format === 'commonjs' ? format : 'script',
    preserveParens: false,
    showSemanticErrors: true,
  });
  const recovered = format === 'eval' && program.body.length > 0;
  const problems: Problem[] = errors.filter(({ message }) => !(recovered && CONTEXTUAL.test(message)));
  if (format !== 'module') problems.push(...moduleSyntax(program, format));
  return failure(unit.file, positions, problems) ?? { program, format, stripped };
}

/** Finds what only a module may have at its top level. */
function moduleSyntax(program: NodeOf<'Program'>, format: Format): Problem[] {
  const problem = (message: string, start: number): Problem[] => [
    { severity: 'Error', message, labels: [{ message, start, end: start }] },
  ];
  for (const node of program.body) {
    if (node.type === 'ImportDeclaration') return problem('Cannot use import statement outside a module', node.start);
    if (node.type.startsWith('Export')) return problem("Unexpected token 'export'", node.start);
    const lexical = node.type === 'ClassDeclaration' || (node.type === 'VariableDeclaration' && node.kind !== 'var');
    const clash = format === 'commonjs' && lexical && boundBy(node).find(({ name }) => WRAPPER_NAMES.has(name));
    if (clash) return problem(`Identifier '${clash.name}' has already been declared`, clash.start);
  }
  return [];
}

/** Whether an expression assigns to anything, outside the functions in it. */
export function assigns(expression: string): boolean {
  return contains(parseSync('watch.js', expression, { sourceType: 'script' }).program, (node) => {
    if (node.type === 'UnaryExpression') return node.operator === 'delete';
    return node.type === 'AssignmentExpression' || node.type === 'UpdateExpression';
  });
}

export function parse(unit: SourceUnit): Parsed | ParseFailure {
  if (unit.format !== 'ambiguous') return parseAs(unit, unit.format);
  const commonjs = parseAs(unit, 'commonjs');
  if (!('error' in commonjs)) return commonjs;
  const module = parseAs(unit, 'module');
  const meantAsModule = /^\s*(import\s*[\w{*'"]|export\s)/m.test(unit.text);
  return 'error' in module && !meantAsModule ? commonjs : module;
}
