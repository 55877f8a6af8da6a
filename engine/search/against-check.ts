import { inDependency, shortLocation } from '../analysis/names.ts';
import type { Engine } from '../hosts/engine.ts';
import type { Inputs } from '../hosts/inputs.ts';
import { Inspector } from '../hosts/inspector.ts';
import { HeddleError } from '../protocol/error.ts';
import type { Location, SiteTable } from '../protocol/source.ts';
import type { Story } from '../protocol/story.ts';
import { tapeOf } from '../protocol/tape.ts';
import type { Step } from '../protocol/trace.ts';
import { type RecordedRun, type ReplayPackage, sitesOf } from '../replay/package.ts';
import { openRun } from '../replay/record.ts';
import { Code, isSameCheck } from './against-code.ts';

// An edit can make a failure go away by no longer looking. This finds out whether it has.

/** The edited program, and some of its runs that ended well. The first followed the recorded schedule. */
export interface Edited {
  readonly engine: Engine;
  readonly runs: readonly (readonly Step[])[];
  moved(path: string): string;
}

interface Statement {
  readonly location: Location;
  readonly text: string;
}

interface Assertion extends Statement {
  readonly passed: boolean;
}

const MOST_THREADS = 8;
const FAILS = /^(throw(?![A-Z]|s\b)|(return)?rej(ect)?\(|process\.exit|assert\.fail\()/;
const EXPECTS = /^(expect\(|assert\b|t\.\w+\()|\.should\./;
const HANDLERS = /\bcatch\b|uncaughtException|unhandledRejection|allSettled/g;
/** What an edit needs more of in order to remember that work has been done. */
const STATE = /[^=!<>]=[^=>]|\.(set|add)\(|\bimport\b/g;

function assertionsIn(steps: readonly Step[], sites: SiteTable, code: Code): Assertion[] {
  return steps.flatMap(({ request }) => {
    if (request?.kind !== 'hint' || request.hint.type !== 'assertion') return [];
    const location = sites.site(request.site);
    return location ? [{ location, text: code.at(location), passed: request.hint.passed }] : [];
  });
}

const threadsOf = (steps: readonly Step[]): string[] => [...new Set(steps.flatMap(({ thread }) => thread ?? []))];

/** The statements of the program's own files that a run went through, thread by thread. */
function statementsIn(steps: readonly Step[], engine: Engine, code: Code): Statement[] {
  const inspector = new Inspector(engine);
  try {
    return threadsOf(steps)
      .slice(0, MOST_THREADS)
      .flatMap((thread) => inspector.detail(tapeOf(steps, thread)).lines)
      .flatMap(({ location }) => (inDependency(location) ? [] : [{ location, text: code.at(location) }]));
  } finally {
    inspector.close();
  }
}

function once<Value>(make: () => Value): () => Value {
  let made: { value: Value } | undefined;
  return () => {
    made ??= { value: make() };
    return made.value;
  };
}

class Comparison {
  readonly #then: Code;
  readonly #now: Code;
  readonly #passing: RecordedRun | undefined;
  readonly #before = once(() => this.#recordedStatements());
  readonly #after = once(() => statementsIn(this.edited.runs[0], this.edited.engine, this.#now));

  constructor(
    private readonly pkg: ReplayPackage,
    private readonly failing: RecordedRun,
    private readonly story: Story,
    private readonly edited: Edited,
    recorded: Pick<Inputs, 'read'>,
  ) {
    this.#then = new Code(recorded);
    this.#now = new Code(edited.engine.inputs);
    this.#passing = pkg.runs.find((run) => run !== failing && run.ending.status === 'ok');
  }

  doubt(): string | undefined {
    return (this.story.kind === 'failure' ? this.#aboutCheck() : undefined) ?? this.#aboutRace();
  }

  #recordedStatements(): { failing: Statement[]; passing: Statement[] } {
    const { engine } = openRun(this.pkg, this.failing);
    try {
      const of = (run: RecordedRun | undefined): Statement[] =>
        run ? statementsIn(run.steps, engine, this.#then) : [];
      return { failing: of(this.failing), passing: of(this.#passing) };
    } finally {
      engine.close();
    }
  }

  #aboutCheck(): string | undefined {
    const of = (run: RecordedRun): Assertion[] => assertionsIn(run.steps, sitesOf(run), this.#then);
    const usual = this.#passing && of(this.#passing);
    const check = of(this.failing).findLast(({ passed }) => !passed);
    const isAt = ({ location }: Statement): boolean => location.line === this.story.location?.line;
    const same = usual?.filter(({ text }) => text === check?.text);
    // One that also fails in a run that ends well is being retried, or is meant to fail.
    const isRetried = same?.some(({ passed }) => !passed) === true;
    if (check === undefined || (isRetried && !isAt(check)) || FAILS.test(check.text)) return this.#aboutStatement();

    const name = `the assertion that failed at ${shortLocation(check.location)}`;
    const runs = this.edited.runs.map((steps) =>
      assertionsIn(steps, this.edited.engine, this.#now).filter(({ text }) => isSameCheck(check.text, text)),
    );
    if (!isRetried && runs.flat().some(({ passed }) => !passed))
      return `${name} still fails, and the program now hides that`;
    const passes = runs.filter((made) => made.some(({ passed }) => passed)).length;
    if (passes === runs.length || (passes > 0 && same?.length === 0)) return undefined;
    if (passes > 0) return `${name} is passed over in some schedules`;
    return this.#remains(check) ? `${name} never runs` : `${name} has been removed or changed`;
  }

  #remains({ location, text }: Statement): boolean {
    return this.#now.of(this.edited.moved(location.file)).includes(text);
  }

  /** For a check that is a `throw` or a library's matcher. A crash is no check. */
  #aboutStatement(): string | undefined {
    const { failing } = this.#before();
    const { location } = this.story;
    const isAt = (each: Statement): boolean =>
      each.location.file === location?.file && each.location.line === location.line;
    let at = failing.findLastIndex((each) => isAt(each) && (FAILS.test(each.text) || EXPECTS.test(each.text)));
    if (location === null || failing[at]?.text.startsWith('process.exit')) {
      const thrown = failing.findLastIndex(
        ({ text }) => text.startsWith('throw') || text.startsWith('process.exitCode'),
      );
      if (thrown >= 0) at = thrown;
    }
    const check = failing[at];
    if (check === undefined) return undefined;
    const name = `the check that failed at ${shortLocation(check.location)}`;
    const ran = ({ text }: Statement): boolean => this.#after().some((each) => isSameCheck(text, each.text));
    if (!FAILS.test(check.text)) {
      if (!ran(check)) return `${name} ${this.#remains(check) ? 'never runs' : 'has been removed or changed'}`;
      return this.#hasMore(HANDLERS, [check.location.file]) ? `a failure of ${name} may now be caught` : undefined;
    }
    if (!this.#remains(check)) return `${name} has been removed or changed`;
    if (ran(check)) return `${name} still fails, and the program now hides that`;
    const guard = failing
      .slice(Math.max(0, at - 3), at)
      .findLast(({ text, location }) => text.startsWith('if(') && Math.abs(check.location.line - location.line) <= 3);
    // A test that a passing run does not make either is on the way to the failure, and a fix may well go round it.
    const isUsual = this.#passing === undefined || this.#before().passing.some(({ text }) => text === guard?.text);
    if (guard === undefined || !isUsual || ran(guard)) return undefined;
    return `${name} ${this.#remains(guard) ? 'never runs' : 'has been changed'}`;
  }

  #hasMore(pattern: RegExp, files: readonly string[]): boolean {
    const count = (text: string): number => text.match(pattern)?.length ?? 0;
    const added = (file: string): number =>
      count(this.#now.plain(this.edited.moved(file))) - count(this.#then.plain(file));
    return files.reduce((sum, file) => sum + added(file), 0) > 0;
  }

  /** Whether one side of the race has simply been left out. */
  #aboutRace(): string | undefined {
    if (this.#passing === undefined) return undefined;
    const [before, after] = [this.#passing.steps, this.edited.runs[0]].map((steps) => threadsOf(steps).length);
    if (after < Math.min(before, threadsOf(this.failing.steps).length)) return 'the program now starts fewer threads';
    const own = Object.keys(this.pkg.inputs.files).filter(
      (file) => /\.[cm]?[jt]sx?$/.test(file) && !inDependency({ file }),
    );
    if (before > 1 || this.#hasMore(STATE, own)) return undefined;
    const keys = this.story.events.flatMap(({ role, location }) => (role === 'key' && location ? [location] : []));
    if (keys.length === 0) return undefined;
    const { failing, passing } = this.#before();
    const times = (statements: Statement[], text: string): number =>
      statements.filter((each) => each.text === text).length;
    const racing = failing.filter(({ location }) =>
      keys.some(({ file, line }) => file === location.file && line === location.line),
    );
    const dropped = [...new Map(racing.map((each) => [each.text, each])).values()].find(
      (each) =>
        this.#remains(each) &&
        times(this.#after(), each.text) < Math.min(times(failing, each.text), times(passing, each.text)),
    );
    return dropped && `the code that raced at ${shortLocation(dropped.location)} now runs less often, or not at all`;
  }
}

/** Why it shows nothing that the edited program does not fail, as a clause. Undefined if it does show something. */
export function doubtAbout(...args: ConstructorParameters<typeof Comparison>): string | undefined {
  try {
    return args[3].runs.length === 0 ? 'no run near the recorded one came to its end' : new Comparison(...args).doubt();
  } catch (error) {
    if (!(error instanceof HeddleError)) throw error;
    return `it could not be told whether the check that failed still runs (${error.message})`;
  }
}
