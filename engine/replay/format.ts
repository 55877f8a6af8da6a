import { createHash } from 'node:crypto';

// The layout of a `.heddle` file. docs/package-format.md describes it for people.

export const FORMAT_NAME = 'heddle-replay';
export const FORMAT_VERSION = 2;

export const MANIFEST = 'manifest.json';
export const MANIFEST_DIGEST = 'manifest.sha256';

/** Checked before anything is inflated. */
export const MAX_PACKAGE_BYTES = 256 * 2 ** 20;
export const MAX_MEMBER_BYTES = 400 * 2 ** 20;
export const MAX_INFLATED_BYTES = 1024 * 2 ** 20;
export const MAX_MEMBERS = 60_000;
export const MAX_RECORDED_STEPS = 10_000_000;

/** How the manifest points at another member of the zip. */
export interface Member {
  readonly name: string;
  readonly sha256: string;
}

export function sha256(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}
