import type { Inputs } from '../hosts/inputs.ts';
import type { Location } from '../protocol/source.ts';

const LITERALS = /(["'`])(?:\\.|(?!\1)[^\\])*\1|\/\/.*|\/\*[\s\S]*?\*\//g;
const LONGEST_STATEMENT = 2000;

const withoutComments = (text: string): string => text.replace(LITERALS, (found, quote) => (quote ? found : ''));

/** Code without what a formatter, or making a function async, would change. */
const normal = (text: string): string =>
  withoutComments(text)
    .replace(/\bawait\b|\s+/g, '')
    .replace(/["`]/g, "'")
    .replace(/,([)\]}])/g, '$1');

/** Splits at the given characters, outside brackets and strings. An unmatched bracket ends the text. */
function split(text: string, separators: RegExp, isHead = false): string[] {
  const blanked = text.replace(LITERALS, (found) => '_'.repeat(found.length));
  const parts: string[] = [];
  let [depth, start, at] = [0, 0, 0];
  for (; at < text.length; at++) {
    const character = blanked[at];
    if ('([{'.includes(character)) depth++;
    if (')]}'.includes(character) && --depth < 0) break;
    if (isHead && character === ')' && depth === 0) return [text.slice(0, at + 1)];
    if (depth > 0 || !separators.test(character)) continue;
    parts.push(text.slice(start, at));
    start = at + 1;
  }
  return [...parts, text.slice(start, at)];
}

/** A program's source, in a form in which two versions can be compared. */
export class Code {
  readonly #files = new Map<string, string[]>();
  readonly #statements = new Map<string, string>();

  constructor(private readonly inputs: Pick<Inputs, 'read'>) {}

  /** A file without its comments. */
  plain(file: string): string {
    return withoutComments(this.#lines(file).join('\n'));
  }

  of(file: string): string {
    return normal(this.#lines(file).join('\n'));
  }

  /** The statement or call that begins at a place. Of an `if`, only the test. */
  at({ file, line, column }: Location): string {
    const key = `${line}:${column}:${file}`;
    if (!this.#statements.has(key)) {
      const lines = this.#lines(file).slice(line - 1, line + 40);
      const rest = lines.join('\n').slice(column - 1, column + LONGEST_STATEMENT);
      this.#statements.set(key, normal(split(rest, /[;,\n]/, /^if\b/.test(rest))[0]));
    }
    return this.#statements.get(key) as string;
  }

  #lines(file: string): string[] {
    const lines =
      this.#files.get(file) ??
      Buffer.from(this.inputs.read(file) ?? '', 'latin1')
        .toString()
        .split(/\r?\n/);
    this.#files.set(file, lines);
    return lines;
  }
}

/** Whether a check asks what it did before. It may be strict now, and its message and the name of its value may differ. */
export function isSameCheck(before: string, after: string): boolean {
  if (before === after) return true;
  const [old, edited] = [before, after].map((text) => /^(assert[\w.]*)\((.*)\)$/.exec(text));
  if (!old || !edited) return false;
  const [[actual, expected], [newActual, newExpected]] = [old[2], edited[2]].map((list) => split(list, /,/));
  const stricter = old[1].replace(/\.equal$/, '.strictEqual').replace(/\.deepEqual$/, '.deepStrictEqual');
  if (edited[1] !== old[1] && edited[1] !== stricter) return false;
  if (/^assert(\.ok)?$/.test(old[1])) return actual === newActual;
  const isReading = /^[a-zA-Z_$][\w$.]*(\((\w*|'[^']*')\))?[\w$.]*$/.test(newActual) && newActual !== newExpected;
  return expected === newExpected && (actual === newActual || isReading);
}
