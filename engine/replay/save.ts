import { HeddleError } from '../protocol/error.ts';
import type { Saving } from '../protocol/report.ts';
import { listOf } from '../protocol/wording.ts';
import { withLeastEnvironment, withoutExecutables } from './least-environment.ts';
import type { ReplayPackage } from './package.ts';
import { writePackage } from './package-writer.ts';
import { withoutPasswords } from './passwords.ts';
import { secretsIn } from './secrets.ts';

/** Writes a package with no more of the environment than it needs. */
export function savePackage(path: string, pkg: ReplayPackage): Saving {
  const least = withoutPasswords(withLeastEnvironment(withoutExecutables(pkg)));
  writePackage(path, least);
  const secrets = secretsIn(least);
  return secrets.length > 0 ? { package: path, secrets } : { package: path };
}

/** The same for a bug, which must be reported even if its package cannot be written. */
export function saveBug(path: string, pkg: ReplayPackage): Saving {
  try {
    return savePackage(path, pkg);
  } catch (error) {
    if (!(error instanceof HeddleError)) throw error;
    return { package: '', packageError: error.message };
  }
}

/** What people must be told of a saving. */
export function savingNotes({ package: path, secrets, packageError }: Saving): string[] {
  if (packageError !== undefined) return [`No package was written. ${packageError}.`];
  if (secrets === undefined) return [];
  const names = secrets.map(({ kind, name }) => (kind === 'input' ? name : `the ${kind} ${name}`));
  return [`${path} holds what may be secret: ${listOf(names, names.length)}. Look before you share it.`];
}
