// `npm test`: sets up, then lints, checks types and runs every test. Arguments go to Vitest, and skip the two checks.
import { run, setUp } from './setup.mjs';

const args = process.argv.slice(2).map((argument) => JSON.stringify(argument));

setUp();
if (args.length === 0) {
  run('npm run lint');
  run('npm run types');
}
run(`npx vitest run ${args.join(' ')}`);
