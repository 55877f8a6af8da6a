import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { installRoot } from '../../engine/hosts/install.ts';
import { HeddleError } from '../../engine/protocol/error.ts';
import { writeAtomically } from '../../engine/storage/atomic-write.ts';
import type { Sample } from '../contract/index.ts';

const readSample = (file: string): string => readFileSync(join(installRoot(), 'samples', file), 'utf8');

export const listSamples = (): Sample[] => JSON.parse(readSample('index.json'));

/** The user's own copy of a sample. Their edits are kept, and a sample that Heddle has changed gets a new copy. */
export function copySample(home: string, name: string): { sample: Sample; root: string; entry: string } {
  const sample = listSamples().find((other) => other.name === name);
  if (sample === undefined) throw new HeddleError('not-found', `There is no sample named ${name}`);
  const files = [sample.file, sample.fixed].map((file) => ({ file, text: readSample(file) }));
  const version = createHash('sha256').update(JSON.stringify(files)).digest('hex').slice(0, 8);
  const folder = join(home, 'samples', `${name}-${version}`);
  mkdirSync(folder, { recursive: true });
  for (const { file, text } of files) if (!existsSync(join(folder, file))) writeAtomically(join(folder, file), text);
  const root = realpathSync(folder);
  return { sample, root, entry: join(root, sample.file) };
}
