// The shell lines that need no shell: one command, with variables set before it and redirections after it.

export interface Redirection {
  readonly fd: number;
  /** A path to read, empty first or append to, or the descriptor that this one becomes a copy of. */
  readonly to: { readonly path: string; readonly mode: '<' | '>' | '>>' } | number;
}

export interface SimpleLine {
  readonly assignments: Readonly<Record<string, string>>;
  readonly words: readonly string[];
  readonly redirections: readonly Redirection[];
}

type LookUp = (name: string) => string | undefined;

const WORD = /(?:'[^']*'|"(?:\\[\s\S]|[^"\\`])*"|\\[\s\S]|[^\s'"\\`|&;<>()*?[~#]|(?<=\S)[~#])+/y;
const REDIRECTION = /(\d?)(>>|>&(?=\d)|>|<)/y;
const PIECE = /'([^']*)'|"((?:\\[\s\S]|[^"\\])*)"|\\([\s\S])|([^'"\\]+)/g;
const IN_QUOTES = /\\([$`"\\\n])|\$(?:\{(\w+)\}|([A-Za-z_]\w*)|([({\d$?!*@#-]))/g;

/** Words that only a shell can run. */
const RESERVED = new Set(
  `! . : { alias case cd command echo eval exit export false for function if kill printf pwd read set source test trap
  true type ulimit umask unset until wait while`.split(/\s+/),
);

class NeedsShell extends Error {}

function substituted(text: string, lookUp: LookUp, isQuoted: boolean): string {
  return text.replace(IN_QUOTES, (_, escaped?: string, braced?: string, bare?: string, special?: string) => {
    if (escaped !== undefined) return escaped === '\n' ? '' : escaped;
    const value = special === undefined ? (lookUp((braced ?? bare) as string) ?? '') : undefined;
    // An unquoted value would be split, matched against files or dropped.
    if (value === undefined || (!isQuoted && /^$|[\s*?[]/.test(value))) throw new NeedsShell();
    return value;
  });
}

function expanded(word: string, lookUp: LookUp): string {
  return word.replace(PIECE, (_, single?: string, double?: string, escaped?: string, plain?: string) => {
    return single ?? escaped ?? substituted((double ?? plain) as string, lookUp, double !== undefined);
  });
}

function parse(line: string, lookUp: LookUp): SimpleLine {
  const assignments: Record<string, string> = {};
  const words: string[] = [];
  const redirections: Redirection[] = [];
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    while (line[at] === ' ' || line[at] === '\t') at++;
    pattern.lastIndex = at;
    const match = pattern.exec(line);
    if (match !== null) at = pattern.lastIndex;
    return match;
  };
  while (at < line.length) {
    const [, fd, operator] = take(REDIRECTION) ?? [];
    const word = take(WORD)?.[0];
    if (word === undefined) throw new NeedsShell();
    const name = words.length === 0 ? /^([A-Za-z_]\w*)=/.exec(word)?.[1] : undefined;
    const value = expanded(word, lookUp);
    if (operator !== undefined) {
      const to = operator === '>&' ? Number(value) : { path: value, mode: operator as '<' | '>' | '>>' };
      redirections.push({ fd: Number(fd || (operator === '<' ? 0 : 1)), to });
    } else if (name !== undefined) assignments[name] = value.slice(name.length + 1);
    else if (words.length > 0 || word !== 'exec') words.push(value);
  }
  if (words.length === 0 || RESERVED.has(words[0])) throw new NeedsShell();
  return { assignments, words, redirections };
}

/** Undefined for a line that does need a shell. */
export function parseSimpleLine(line: string, lookUp: LookUp): SimpleLine | undefined {
  try {
    return parse(line.trim(), lookUp);
  } catch (error) {
    if (error instanceof NeedsShell) return undefined;
    throw error;
  }
}
