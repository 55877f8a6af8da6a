import type { Bytes } from '../../protocol/scalar.ts';
import { plural, shorten } from '../../protocol/wording.ts';
import type { Gist, Statement } from './gist.ts';
import { HIDDEN, namesSecret, textIn, withoutSecrets, word } from './text.ts';

// What Postgres and MySQL have in common.

const LONGEST_STATEMENT = 100;
const LONGEST_ROWS = 48;
const LONGEST_PARAMETER = 32;
/** Longer lists of columns, as ORMs write them, are left out. */
const LONGEST_COLUMNS = 40;
export const MOST_ROWS = 3;

const STRING = /'(?:[^'\\]|\\.|'')*(?:'|$)|\$(\w*)\$.*?(?:\$\1\$|$)/gs;
const VALUE = /'(?:[^'\\]|\\.|'')*'?|\$\d+|\b\d+(?:\.\d+)?\b/g;
const NAME = '(?:only )?(?:\\w+\\.)?(\\w+)';
const READ = new RegExp(`\\b(?:(?<!delete )from|join) ${NAME}`, 'g');
const WRITTEN = new RegExp(
  `\\b(?:(?<!for |do |key )update|(?:insert|replace|merge)(?: ignore)? into|delete from|truncate(?: table)?) ${NAME}`,
  'g',
);
const CONSTANT_ASSIGNMENT = /^[\w.]+ ?= ?(-?\?|null|true|false|now\(\)|current_timestamp)$/;
const SET_UP =
  /^(set (?!transaction)|show |discard |deallocate |select (1|version\(\)|current_schema\(\))( as \w+)?;?$)|\bpg_(catalog|type)\b/;

/** A parameter as it would be written in the statement. */
export function literal(value: Bytes | null): string {
  const text = value === null ? 'NULL' : textIn(value);
  if (text === undefined) return `<${plural((value as Bytes).length, 'byte')}>`;
  if (value === null || /^-?\d{1,20}(\.\d+)?$/.test(text)) return text;
  return `'${shorten(withoutSecrets(text), LONGEST_PARAMETER).replaceAll("'", "''")}'`;
}

function transactionOf(bare: string): Statement['transaction'] {
  if (/(^|; ?)(commit|end)\b[^;]*;?$/.test(bare)) return 'commit';
  if (/^(begin|start transaction)\b/.test(bare)) return 'begin';
  return /^(rollback|abort)\b(?!.* to )/.test(bare) ? 'rollback' : undefined;
}

function statementOf(sql: string): Statement {
  const bare = sql.replace(VALUE, '?').replace(/["`]/g, '').toLowerCase();
  const tables = (pattern: RegExp): string[] => [...new Set([...bare.matchAll(pattern)].map(([, name]) => name))];
  const writes = tables(WRITTEN);
  // `SET n = 5` takes no notice of what was there, unlike `SET n = n + 5` or an INSERT.
  const assigned = /^update \S+ set (.*?)(?: where | returning |;|$)/.exec(bare)?.[1].split(',');
  const overwrites = assigned?.every((assignment) => CONSTANT_ASSIGNMENT.test(assignment.trim())) ?? false;
  const rows = / where (.*?)(?: (?:for|returning|limit|order by) |;|$)/i.exec(sql)?.[1] ?? '';
  return {
    shape: bare,
    reads: [...new Set([...tables(READ), ...(overwrites ? [] : writes)])],
    writes,
    rows: rows.replace(/["`]/g, '').replace(/\b[a-z_]\w*\./gi, ''),
    transaction: transactionOf(bare),
  };
}

/** A statement with its parameters filled in. One that is about credentials shows no strings and no parameters. */
export function queryGist(bytes: Bytes, parameters: readonly string[] = []): Gist {
  const source = textIn(bytes);
  if (source === undefined) return { role: 'request', text: `a statement of ${plural(bytes.length, 'byte')}` };
  const isSecret = namesSecret(source) || /\b(identified|crypt)\b/i.test(source);
  const sql = source
    .replace(STRING, (text) => (isSecret ? `'${HIDDEN}'` : text))
    .replace(/"[^"]*"/g, (text) => (isSecret && !/^"\w+"$/.test(text) ? `"${HIDDEN}"` : text))
    .replace(/('(?:[^']|'')*')|\/\*.*?\*\/|--[^\n]*/gs, (_, text) => text ?? ' ')
    .replace(/'(?:[^']|'')*'|\$(\d+)/g, (text, number) => (isSecret ? text : (parameters[number - 1] ?? text)))
    .replace(/\s+/g, ' ')
    .trim();
  const brief = sql.replace(/^(select) (.*?) (from) /i, (all, select, columns, from) =>
    columns.length > LONGEST_COLUMNS && sql.length > LONGEST_STATEMENT ? `${select} … ${from} ` : all,
  );
  const statement = statementOf(sql);
  const text = shorten(brief.replace(/;$/, ''), LONGEST_STATEMENT) || 'an empty statement';
  return { role: 'request', text, statement, isRoutine: SET_UP.test(statement.shape) };
}

/** Such as `100`, `(1, alice)` or `12 rows`. `rows` are the first of `count`. */
export function rowsText(columns: readonly string[], rows: readonly (Bytes | null)[][], count: number): string {
  if (count === 0) return 'no rows';
  const cell = (value: Bytes | null, at: number): string =>
    value === null ? 'NULL' : namesSecret(columns[at] ?? '') ? HIDDEN : word(value);
  const text = rows.map((row) => (row.length === 1 ? cell(row[0], 0) : `(${row.map(cell).join(', ')})`)).join(', ');
  if (count === 1 && rows.length === 1) return shorten(text, LONGEST_ROWS);
  return count > rows.length || text.length > LONGEST_ROWS ? plural(count, 'row') : text;
}
