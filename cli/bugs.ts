import { type Command, Option } from 'commander';
import { readPackage } from '../engine/replay/package-reader.ts';
import { addToLibrary, readLibrary, readLibraryIfAny, removeFromLibrary } from '../engine/team/avoid/library/file.ts';
import { type KnownProgram, type Signature, signaturesOf } from '../engine/team/avoid/library/format.ts';
import { describePattern } from '../engine/team/avoid/signature/describe.ts';
import { signatureOf } from '../engine/team/avoid/signature/signature.ts';
import { pullSignatures, pushSignatures, type ServiceAddress } from '../server/team/client.ts';
import { harmless, paint, printJson, printLine } from './output.ts';

interface Flags {
  readonly library: string;
  readonly json?: boolean;
}

const count = (number: number): string => `${number} signature${number === 1 ? '' : 's'}`;

const idsOf = (signatures: readonly Signature[]): string[] => signatures.map(({ id }) => id);

export function configure(command: Command): void {
  const verb = (name: string, summary: string): Command =>
    command
      .command(name)
      .description(summary)
      .requiredOption('--library <file>', 'the bug library')
      .option('--json', 'print one JSON document');
  const remoteVerb = (name: string, summary: string): Command =>
    verb(name, summary)
      .addOption(new Option('--server <url>', 'the team service').env('HEDDLE_SERVER').makeOptionMandatory())
      .addOption(new Option('--token <token>', 'its token').env('HEDDLE_TOKEN').makeOptionMandatory());

  verb('add', "Add the signature of each package's bug").argument('<packages...>', '.heddle files').action(add);
  verb('list', 'Show the signatures').action(list);
  verb('remove', 'Remove signatures').argument('<ids...>', 'their ids, or how those begin').action(remove);
  remoteVerb('push', 'Send the signatures to the team service').action(push);
  remoteVerb('pull', "Add the team service's signatures").action(pull);
}

function printSignature({ id, kind, file, line, message, patterns, note }: Signature): void {
  const place = file === null ? '' : ` at ${file}:${line}`;
  printLine(`  ${paint('bold', id)} ${harmless(`${kind}${place}: ${message.trim().split('\n')[0]}`)}`);
  for (const pattern of patterns) printLine(`    ${harmless(`When: ${describePattern(pattern)}`)}`);
  if (note) printLine(`    ${harmless(`Note: ${note}`)}`);
}

function add(paths: string[], { library, json }: Flags): void {
  const programs = paths.map((path) => signatureOf(readPackage(path), path));
  const added = addToLibrary(library, { programs });
  const known = [...new Set(idsOf(signaturesOf({ programs })))].filter((id) => !idsOf(added).includes(id));
  if (json) {
    printJson({ added: idsOf(added), known, signatures: signaturesOf({ programs }) });
    return;
  }
  if (added.length > 0) printLine(`Added ${count(added.length)} to ${library}`);
  for (const signature of added) printSignature(signature);
  if (known.length > 0) printLine(`${library} already has ${known.join(', ')}`);
}

function list({ library, json }: Flags): void {
  const { programs } = readLibrary(library);
  const flatten = ({ hash, entry, signatures }: KnownProgram) =>
    signatures.map((each) => ({ ...each, program: hash, entry }));
  if (json) {
    printJson({ signatures: programs.flatMap(flatten) });
    return;
  }
  if (programs.length === 0) printLine(`${library} has no signatures`);
  for (const { entry, hash, signatures } of programs) {
    printLine(`${harmless(entry)} ${paint('dim', `(program ${hash.slice(0, 12)})`)}`);
    for (const signature of signatures) printSignature(signature);
  }
}

function remove(ids: string[], { library, json }: Flags): void {
  const removed = idsOf(removeFromLibrary(library, ids));
  if (json) printJson({ removed });
  else printLine(`Removed ${removed.join(', ')} from ${library}`);
}

async function push({ library, json, ...service }: Flags & ServiceAddress): Promise<void> {
  const mine = readLibrary(library);
  const added = await pushSignatures(service, mine);
  if (json) printJson({ added });
  else printLine(`Sent ${count(signaturesOf(mine).length)}; ${added.length} new to the service`);
}

async function pull({ library, json, ...service }: Flags & ServiceAddress): Promise<void> {
  readLibraryIfAny(library);
  const theirs = await pullSignatures(service);
  const added = addToLibrary(library, theirs);
  if (json) {
    printJson({ added: idsOf(added) });
    return;
  }
  printLine(`Received ${count(signaturesOf(theirs).length)}; ${added.length} new to ${library}`);
  for (const signature of added) printSignature(signature);
}
