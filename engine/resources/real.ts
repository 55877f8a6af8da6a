import type { RealModel, Setting } from '../protocol/resource.ts';
import { preserveFor } from './files/real/preserve.ts';
import { RealFiles } from './files/real/system.ts';

/**
 * The resources that a live run uses for real. Any other keeps its model. With `reproducible`, the disk of
 * `setting` is asked for all that the run relies on before the run changes it.
 */
export function openRealResources({ disk, epoch }: Setting, reproducible: boolean): RealModel[] {
  return [new RealFiles(epoch, reproducible ? (call) => preserveFor(disk, call) : () => {})];
}
