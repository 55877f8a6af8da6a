import type { Launch } from '../../../guest/core/launch.ts';
import { stop } from '../../../guest/core/link.ts';
import { resolve } from '../../../guest/core/paths.ts';
import { nativeStringify } from '../../../guest/memory/native.ts';
import { childOption } from '../../../protocol/node-options.ts';

export interface NodeInvocation extends Pick<Launch, 'entry' | 'execArgv'> {
  /** `process.argv`, after Node's own path. */
  readonly argv: readonly string[];
}

const EVALUATES = /^(?:-e|--eval|(-p|-pe|--print))(?:=([\s\S]*))?$/;

function refuseOption(option: string): never {
  return stop('unsupported', `Starting Node with ${option} is not modelled`);
}

/** What Node makes of the arguments that follow its name. */
export function readNodeArguments(args: readonly string[], cwd: string): NodeInvocation {
  let source: string | undefined;
  let prints = false;
  let at = 0;
  for (; at < args.length && /^-./.test(args[at]) && args[at] !== '--'; at++) {
    const option = args[at];
    const evaluates = EVALUATES.exec(option);
    if (option === '-v' || option === '--version') {
      return { entry: { source: 'console.log(process.version)' }, execArgv: [], argv: [] };
    }
    if (evaluates === null) {
      const form = childOption(option) ?? refuseOption(option);
      if (form === 'takes a value') at++;
      continue;
    }
    prints ||= evaluates[1] !== undefined;
    if (!EVALUATES.test(args[at + 1] ?? '') || evaluates[2] !== undefined) source = evaluates[2] ?? args[++at] ?? '';
  }
  const execArgv = args.slice(0, at);
  const rest = args.slice(args[at] === '--' ? at + 1 : at);
  if (source !== undefined) {
    return {
      entry: { source: prints ? `console.log(eval(${nativeStringify(source)}))` : source },
      execArgv,
      argv: rest,
    };
  }
  if (rest.length === 0 || rest[0] === '-') {
    if (execArgv.some((option) => option.startsWith('--input-type')))
      refuseOption('--input-type and its script on standard input');
    return { entry: { source: `eval(require('fs').readFileSync(0, 'utf8'))` }, execArgv, argv: rest };
  }
  const file = resolve(cwd, rest[0]);
  return { entry: { file }, execArgv, argv: [file, ...rest.slice(1)] };
}
