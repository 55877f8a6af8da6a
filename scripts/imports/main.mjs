// Checks the source under the current folder against rules.mjs. `npm run lint` runs it.
import { checkImports } from './check.mjs';
import { readSources } from './read.mjs';
import { RULES } from './rules.mjs';

const problems = checkImports(readSources('.'), RULES);
if (problems.length > 0) {
  console.error(`${problems.join('\n')}\n\nThe import rules are in scripts/imports/rules.mjs.`);
  process.exitCode = 1;
}
