import { isAbsolute, relative } from 'node:path';
import { styleText } from 'node:util';

export const EXIT_OK = 0;
export const EXIT_BUG = 1;
export const EXIT_CANNOT = 2;

export type Style = Parameters<typeof styleText>[0];

export function usesColor(stream: NodeJS.WriteStream): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  return FORCE_COLOR ? FORCE_COLOR !== '0' : stream.isTTY === true && TERM !== 'dumb';
}

/** Colours text that is meant for `stream`, if that takes colour. */
export function paint(style: Style, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  return usesColor(stream) ? styleText(style, text, { validateStream: false }) : text;
}

/** Text from a program or a package, without the control characters that could drive a terminal. */
export function harmless(text: string): string {
  return text.replace(/(?![\n\t])\p{Cc}/gu, '\uFFFD');
}

/** A path as short as it can be said from the current folder. */
export function shortPath(path: string): string {
  const short = relative(process.cwd(), path);
  return short === '' || short.startsWith('..') || isAbsolute(short) ? path : short;
}

export const shellWord = (path: string): string => (/^[\w@%+=:,./\\-]+$/.test(path) ? path : JSON.stringify(path));

/** A word from Heddle itself, beside the command's output. */
export function warn(line: string): void {
  process.stderr.write(`${paint('dim', 'heddle:', process.stderr)} ${harmless(line)}\n`);
}

export function printLine(text = ''): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(document: unknown): void {
  printLine(JSON.stringify(document, undefined, 2));
}

export function printError(code: string, message: string, json: boolean): void {
  if (json) printJson({ error: { code, message } });
  else process.stderr.write(`${paint(['red', 'bold'], 'heddle:', process.stderr)} ${harmless(message)}\n`);
}
