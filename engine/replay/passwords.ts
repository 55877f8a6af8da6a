import { StoredInputs } from '../hosts/inputs.ts';
import { HeddleError } from '../protocol/error.ts';
import { resourceUseOf } from '../protocol/kinds.ts';
import type { Bytes } from '../protocol/scalar.ts';
import type { Step } from '../protocol/trace.ts';
import { DEFINITIONS } from '../resources/definitions.ts';
import type { RecordedRun, ReplayPackage } from './package.ts';
import { recordPackage } from './record.ts';

// A package holds no password that its program sent to a service. The replies do not depend on one, so the program is
// given a stand-in of the same length, and recorded again.

type Mask = (text: string) => string;

/** A shorter password, or one that a dependency has too, could be any word. It is masked only where passwords stand. */
const SHORTEST_DISTINCT = 6;

const PASSWORD_NAME = String.raw`(?:pass(?:w(?:or)?d)?|pwd|secret|token|auth|key)\w{0,12}`;
const IS_PASSWORD_NAME = /pass|pwd/i;
const IN_URL = /:\/\/[^\s:/@'"`]{0,100}:([^\s/@'"`]{1,200})@/g;

const isDependency = (path: string): boolean => /[\\/]node_modules[\\/]/.test(path);
const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
const standIn = ({ length }: string): string => 'x'.repeat(length);
const decoded = (bytes: Bytes): string => Buffer.from(bytes, 'latin1').toString();

function concealed({ request }: Step): ReturnType<NonNullable<(typeof DEFINITIONS.all)[number]['conceal']>> {
  const use = resourceUseOf(request);
  return use && DEFINITIONS.get(use.resource).conceal?.(use.call);
}

function withoutCredentials(run: RecordedRun): RecordedRun {
  const bare = (step: Step): Step => {
    const call = concealed(step)?.call;
    return call === undefined ? step : ({ ...step, request: { ...step.request, call } } as Step);
  };
  return { ...run, steps: run.steps.map(bare) };
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Every spelling of the passwords that were sent, longest first. */
function passwordsOf(sent: readonly Bytes[], { inputs, program }: ReplayPackage): string[] {
  const basic = sent.flatMap((text) => /^[ -9;-~]*:([ -~\x80-\xff]+)$/.exec(atobOr(text))?.[1] ?? []);
  const plain = [...sent, ...basic].flatMap((bytes) => [bytes, decoded(bytes)]);
  const own = Object.entries(inputs.files).flatMap(([path, bytes]) => (isDependency(path) ? [] : bytes));
  const texts = [...Object.values(inputs.variables), ...program.args, ...own];
  const inUrls = texts.flatMap((text) => [...text.matchAll(IN_URL)].map(([, password]) => password));
  // MySQL is sent only a digest, so there any password may be the one.
  const isDigest = sent.some((bytes) => /[^ -~]/.test(decoded(bytes).replace(/\p{L}/gu, '')));
  const named = Object.entries(inputs.variables).flatMap(([name, value]) => (IS_PASSWORD_NAME.test(name) ? value : []));
  const assigned = /pass(?:w(?:or)?d)?["']?\s*(?:[:=]\s*["'`]|=(?=\w))([^\s"'`]+)/gi;
  const guessed = isDigest
    ? [...named, ...own.flatMap((text) => [...text.matchAll(assigned)].map(([, value]) => value))]
    : [];
  const spelt = inUrls.filter((text) => !text.includes('${') && (isDigest || plain.includes(percentDecoded(text))));
  const all = [...plain, ...guessed, ...spelt, ...spelt.map(percentDecoded)];
  const spellings = all.flatMap((text) => [text, JSON.stringify(text).slice(1, -1)]);
  return [...new Set(spellings)].filter((text) => !/^x*$/.test(text)).sort((a, b) => b.length - a.length);
}

const atobOr = (text: string): Bytes =>
  /^[\w+/]+=*$/.test(text) ? Buffer.from(text, 'base64').toString('latin1') : '';

const anyOf = (passwords: readonly string[]): string => `(?:${passwords.map(escaped).join('|') || '(?!)'})`;

/** Masks the `distinct` passwords anywhere, and all of them in a URL or after a name such as `password`. */
function maskOf(passwords: readonly string[], distinct: readonly string[]): Mask {
  const before = String.raw`://[^\s:/@]{0,100}:|${PASSWORD_NAME}["'\]]{0,2} {0,3}(?:[:=]|\?\?|\|\|) {0,3}["'\`]?|bearer `;
  const placed = new RegExp(String.raw`(${before})(${anyOf(passwords)})(?=["'\`@&;\s]|$)`, 'gi');
  const anywhere = new RegExp(anyOf(distinct), 'g');
  return (text) =>
    text
      .replace(anywhere, standIn)
      .replace(placed, (whole, lead: string, value: string) =>
        passwords.includes(value) ? lead + standIn(value) : whole,
      );
}

function deeply<Value>(value: Value, mask: Mask): Value {
  return JSON.parse(JSON.stringify(value), (_, part) => (typeof part === 'string' ? mask(part) : part));
}

function maskedInputs(pkg: ReplayPackage, passwords: readonly string[], mask: Mask): ReplayPackage {
  const { inputs, program } = pkg;
  const isPassword = (name: string, value: string): boolean =>
    passwords.includes(value) && new RegExp(PASSWORD_NAME, 'i').test(name);
  const variables = Object.entries(inputs.variables).map(([name, value]) => [
    name,
    isPassword(name, value) ? standIn(value) : mask(value),
  ]);
  const files = Object.entries(inputs.files).map(([path, bytes]) => [path, isDependency(path) ? bytes : mask(bytes)]);
  return {
    ...pkg,
    program: { ...program, args: program.args.map(mask), stdin: mask(program.stdin) },
    inputs: { ...inputs, variables: Object.fromEntries(variables), files: Object.fromEntries(files) },
  };
}

/** The package recorded again with masked inputs and replies, if its runs still go the same way. */
function recordedAgain(masked: ReplayPackage, mask: Mask): ReplayPackage | undefined {
  const wanted = masked.runs.map((run) => {
    const replies = run.schedule.replies?.map((reply) => ({
      ...reply,
      received: reply.received.map((each) => ({ ...each, bytes: mask(each.bytes) })),
    }));
    return { ...run, schedule: { ...run.schedule, replies }, extras: deeply(run.extras, mask) };
  });
  const endOf = ({ ending, steps }: RecordedRun): string =>
    `${steps.length} ${ending.status} ${ending.status === 'failure' && ending.failure.location?.line}`;
  try {
    const { runs } = recordPackage(masked.program, new StoredInputs(masked.inputs), masked.rules, wanted);
    return runs.every((run, at) => endOf(run) === endOf(masked.runs[at])) ? { ...masked, runs } : undefined;
  } catch (error) {
    if (error instanceof HeddleError) return undefined;
    throw error;
  }
}

/** Throws if the runs do not replay without the passwords. */
export function withoutPasswords(pkg: ReplayPackage): ReplayPackage {
  const sent = [
    ...new Set(pkg.runs.flatMap(({ steps }) => steps.flatMap((step) => concealed(step)?.credentials ?? []))),
  ];
  if (sent.length === 0) return pkg;
  const passwords = passwordsOf(sent, pkg);
  const published = Object.entries(pkg.inputs.files).flatMap(([path, bytes]) => (isDependency(path) ? bytes : []));
  const others = [...published, ...Object.keys(pkg.inputs.files)];
  const distinct = passwords.filter(
    (text) => text.length >= SHORTEST_DISTINCT && !others.some((other) => other.includes(text)),
  );
  const thorough = maskOf(passwords, distinct);
  // A password that is also a user's or a table's name cannot be masked everywhere.
  for (const mask of passwords.length === 0 ? [] : [thorough, maskOf(passwords, [])]) {
    const again = recordedAgain(maskedInputs(pkg, passwords, mask), mask);
    if (again === undefined) continue;
    // A password that the program works out for itself is still in what it did. None of this is replayed from.
    const runs = again.runs.map(withoutCredentials).map((run) => {
      const { steps, ending, stdout, stderr } = run;
      return { ...run, ...deeply({ steps, ending, stdout, stderr }, mask) };
    });
    return { ...again, runs };
  }
  if (passwords.length === 0) return { ...pkg, runs: pkg.runs.map(withoutCredentials) };
  throw new HeddleError('unsupported', 'The run does not replay without a password that the program sent to a service');
}
