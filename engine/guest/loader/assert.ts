import assert from 'node:assert';
import type { SiteId } from '../../protocol/source.ts';
import { named } from '../core/errors.ts';
import { hooks } from '../core/hooks.ts';
import { ask, host, onReset } from '../core/link.ts';
import { refreshing } from '../memory/index.ts';

type Check = (...args: unknown[]) => unknown;

/** Passes at one site are reported this often in a run, so that an assertion in a hot loop stays cheap. */
const MOST_HINTS = 4;
const NOT_CHECKS = new Set(['AssertionError', 'CallTracker', 'Assert', 'strict', 'ok']);

const counts = new Map<SiteId, number>();

onReset(() => {
  if (counts.size > 0) counts.clear();
});

/** Tells the search that an assertion was made at the current site. */
export function noteAssertion(passed: boolean): void {
  const key = passed ? hooks.site : -hooks.site;
  const count = counts.get(key) ?? 0;
  if (count >= MOST_HINTS) return;
  counts.set(key, count + 1);
  ask({ kind: 'hint', hint: { type: 'assertion', passed } });
}

function reporting(name: string, check: Check): Check {
  // These two settle later, and following their promise would add a turn.
  if (name === 'rejects' || name === 'doesNotReject') return check;
  const run = /deep/i.test(name) ? refreshing(check) : check;
  return named(name, (...args: unknown[]) => {
    const { site } = hooks;
    let passed = false;
    try {
      run(...args);
      passed = true;
    } finally {
      hooks.site = site;
      noteAssertion(passed);
    }
  });
}

/** Node quotes the failed expression by reading the file at the caller's position, which is ours to know. */
function makeOk(name: string): Check {
  const ok = (...args: unknown[]): void => {
    const [actual, message] = args;
    noteAssertion(Boolean(actual));
    if (actual) return;
    if (message instanceof Error) throw message;
    const generated = message === undefined || message === null;
    const call = generated ? host.services.site(hooks.site)?.call : undefined;
    let text = generated ? undefined : (message as string);
    if (args.length === 0) text = 'No value argument passed to `assert.ok()`';
    else if (call) text = `The expression evaluated to a falsy value:\n\n  ${call.replaceAll('\n', '\n  ')}\n`;
    const error = new assert.AssertionError({
      actual,
      expected: true,
      message: text,
      operator: '==',
      stackStartFn: ok,
    });
    error.generatedMessage = generated;
    throw error;
  };
  return named(name, ok);
}

function mirror(real: object, target: Check): Check {
  const members = Object.entries(real).map(([name, member]) => [
    name,
    NOT_CHECKS.has(name) ? member : reporting(member.name, member),
  ]);
  return Object.assign(target, Object.fromEntries(members));
}

/** `node:assert`. Its `strict` is `node:assert/strict`. */
export function createAssertBuiltin(): Check & { strict: Check } {
  const ok = makeOk('ok');
  const strict = mirror(assert.strict, makeOk('strict'));
  Object.assign(strict, { ok, strict });
  return Object.assign(mirror(assert, ok), { ok, strict });
}
