// The shell lines that need no real shell: lists and pipelines of commands, with variables set before each and
// redirections after it.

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
  `! . { alias case command eval export for function if kill printf read set source test trap type ulimit umask unset
  until wait while`.split(/\s+/),
);

/** The forms of built-ins on which shells agree. */
const BUILT_INS = new Map<string, (args: readonly string[]) => boolean>([
  ['echo', (args) => !args[0]?.startsWith('-') && args.every((word) => !word.includes('\\'))],
  ['exit', (args) => /^\d{0,9}$/.test(args.join(' '))],
  ['cd', (args) => args.length === 1 && /^[^-]/.test(args[0])],
  ['pwd', (args) => args.length === 0],
  ...['true', 'false', ':'].map((name) => [name, () => true] as const),
]);

export const isBuiltIn = (name: string): boolean => BUILT_INS.has(name);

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
  if (BUILT_INS.get(words[0])?.(words.slice(1)) === false) throw new NeedsShell();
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

export interface Pipeline {
  /** What joins it to the one before. */
  readonly after: '&&' | '||' | ';';
  readonly commands: readonly string[];
}

const COMMAND = /((?:'[^']*'|"(?:\\[\s\S]|[^"\\])*"|\\[\s\S]|>&|[^'"\\|&;\n])+)(&&|\|\||[|;\n]|$)\s*/y;

/** Splits a line at its operators. Undefined if it has others, or a command is missing. */
export function parseList(given: string): Pipeline[] | undefined {
  const line = given.trim();
  const list: Pipeline[] = [];
  let after: Pipeline['after'] = ';';
  let commands: string[] = [];
  for (COMMAND.lastIndex = 0; COMMAND.lastIndex < line.length; ) {
    const [, command, operator] = COMMAND.exec(line) ?? [];
    if (command === undefined) return undefined;
    commands.push(command.trim());
    if (operator === '|') continue;
    list.push({ after, commands });
    commands = [];
    after = operator === '&&' || operator === '||' ? operator : ';';
  }
  return commands.length === 0 && after === ';' && list.length > 0 ? list : undefined;
}
