import { basename, dirname, join, resolve } from 'node:path';
import type { RecordedInputs } from '../../engine/hosts/inputs.ts';
import { DEFAULT_MAX_TICKS, EPOCH } from '../../engine/hosts/program.ts';
import { describeRuntime, usualExecPath } from '../../engine/hosts/runtime.ts';
import type { DiskEntry } from '../../engine/protocol/disk.ts';
import { MODEL_VERSION } from '../../engine/protocol/model-version.ts';
import type { Program } from '../../engine/protocol/program.ts';
import type { Submission, Test } from './submission.ts';

// An uploaded program is never unpacked. Its files exist only in the model's disk, so no path in an upload names a
// file of the service's machine, and a package says nothing about that machine.

const FOLDER = resolve('/program');
const TMPDIR = resolve('/tmp');
const HOME = resolve('/home');

export function uploadedProgram(submission: Submission, test: Test): { program: Program; inputs: RecordedInputs } {
  const entries: Record<string, DiskEntry> = {};
  const files: Record<string, string> = {};
  const listings: Record<string, string[]> = {};
  const add = (path: string, type: 'file' | 'directory', size = 0): void => {
    if (Object.hasOwn(entries, path)) return;
    entries[path] = { type, size, mode: type === 'file' ? 0o644 : 0o755, mtimeMs: EPOCH };
    if (type === 'directory') listings[path] = [];
    if (dirname(path) === path) return;
    add(dirname(path), 'directory');
    listings[dirname(path)].push(basename(path));
  };
  add(TMPDIR, 'directory');
  add(HOME, 'directory');
  for (const [name, content] of Object.entries(submission.files)) {
    const bytes = typeof content === 'string' ? Buffer.from(content) : Buffer.from(content.base64, 'base64');
    files[join(FOLDER, name)] = bytes.toString('latin1');
    add(join(FOLDER, name), 'file', bytes.length);
  }
  for (const names of Object.values(listings)) names.sort();
  const program: Program = {
    file: join(FOLDER, submission.entry),
    args: test.args ?? [],
    cwd: FOLDER,
    stdin: Buffer.from(test.stdin ?? '').toString('latin1'),
    platform: process.platform,
    runtime: { ...describeRuntime(), execPath: usualExecPath(process.platform) },
    cpus: 4,
    timeZone: 'UTC',
    tmpdir: TMPDIR,
    modelVersion: MODEL_VERSION,
    homedir: HOME,
    epoch: EPOCH,
    maxTicks: DEFAULT_MAX_TICKS,
  };
  return { program, inputs: { entries, files, listings, variables: test.env ?? {}, variableNames: null } };
}
