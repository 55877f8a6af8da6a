const linesOf = (text: string): string[] => (text.trimEnd() === '' ? [] : text.trimEnd().split(/\r?\n/));

const quote = (line: string | undefined): string => JSON.stringify(line?.slice(0, 200) ?? '');

/** How a run's output differs from what was expected of it, if it does. */
export function outputMismatch(stdout: string, expected: string | undefined): string | undefined {
  if (expected === undefined || stdout === expected) return undefined;
  const [got, wanted] = [linesOf(stdout), linesOf(expected)];
  for (let line = 0; line < Math.max(got.length, wanted.length); line++) {
    if (got[line]?.trimEnd() === wanted[line]?.trimEnd()) continue;
    const found = line < got.length ? `is ${quote(got[line])}` : 'is missing';
    const instead = line < wanted.length ? `${quote(wanted[line])} was expected` : 'no more was expected';
    return `The output is wrong\nLine ${line + 1} ${found}, where ${instead}`;
  }
  return undefined;
}
