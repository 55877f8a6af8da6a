import { HeddleError } from './error.ts';

/**
 * What differs between the versions of Heddle's model of Node. A package records the version that made it, and replays
 * under that version's rules, so that it keeps its trace hash. Code asks for a rule by name, and never for a version.
 */
export interface ModelRules {
  /** Once in a run, a move of the clock may hold up a reading for all the slack. Skews have taken its place. */
  readonly stalls: boolean;
}

const VERSIONS: readonly ModelRules[] = [
  {
    stalls: true,
  },
  {
    stalls: false,
  },
];

/** The version that new runs use. */
export const MODEL_VERSION: number = VERSIONS.length;

export function modelRulesOf(version: number): ModelRules {
  const rules = VERSIONS[version - 1];
  if (rules !== undefined) return rules;
  const versions = `version ${version} of the model of Node; this one has up to ${MODEL_VERSION}`;
  throw new HeddleError('too-new', `This run was made by a newer Heddle (${versions}). Update Heddle to replay it.`);
}
