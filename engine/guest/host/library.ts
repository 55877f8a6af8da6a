import * as hints from '../../api/index.ts';
import * as sync from '../../api/sync.ts';

/**
 * Heddle's own library is built into the host, as Node's modules are into Node. So it works where the package is not
 * installed, a replay package need not hold it, and its steps are shown at the program's line that called it.
 */
export const libraryModules: Readonly<Record<string, () => unknown>> = {
  heddle: () => ({ ...hints }),
  'heddle/sync': () => ({ ...sync }),
};
