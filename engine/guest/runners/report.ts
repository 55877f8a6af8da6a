import type { Test } from './test.ts';

// What a test file prints. It has no durations, and keeps the order of declaration, so passing runs print the same.

function directive(name: string, reason: boolean | string): string {
  return reason ? ` # ${reason === true ? name : reason}` : '';
}

export function describeResult(test: Test, indent = ''): string {
  const mark = test.skip ? '﹣' : test.failed ? '⚠' : '✔';
  const heading = test.children.length > 0 ? `${indent}▶ ${test.name}\n` : '';
  const children = test.children.map((child) => describeResult(child, `${indent}  `));
  const result = `${indent}${mark} ${test.name}${directive('SKIP', test.skip) || directive('TODO', test.todo)}\n`;
  return [heading, ...children, result, ...test.notes.map((note) => `${indent}ℹ ${note}\n`)].join('');
}

function testsIn(test: Test): Test[] {
  return [...(test.kind === 'test' ? [test] : []), ...test.children.flatMap(testsIn)];
}

export function describeTotals(root: Test): string {
  const tests = testsIn(root);
  const skipped = tests.filter((test) => test.skip).length;
  const todo = tests.filter((test) => test.todo && !test.skip).length;
  const totals = { tests: tests.length, pass: tests.length - skipped - todo, skipped, todo };
  return Object.entries(totals)
    .map(([name, count]) => `ℹ ${name} ${count}\n`)
    .join('');
}
