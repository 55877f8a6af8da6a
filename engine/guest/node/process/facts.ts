import { host } from '../../core/link.ts';
import { watchBuiltin } from '../../core/pristine.ts';
import { realProcess } from '../../core/task.ts';

/** What `process` says of the Node that it belongs to. Heddle's own model goes by `NODE_MAJOR` instead. */
export function runtimeFacts(): object {
  const { arch, config, execPath, features, release, version, versions } = realProcess;
  const { runtime } = host.program;
  if (runtime === undefined) return { arch, version, versions, release, config, features, execPath };
  const variables = Object.entries(config.variables ?? {}).filter(([name]) => !name.includes('electron'));
  const tables = {
    versions: { ...runtime.versions },
    release: { ...runtime.release },
    config: Object.freeze({ ...config, variables: Object.freeze(Object.fromEntries(variables)) }),
  };
  for (const table of Object.values(tables)) watchBuiltin(table);
  return { ...runtime, ...tables, features };
}

/** What Electron adds to `process` for itself, and what a real parent process does. */
const NOT_THE_PROGRAMS = `activateUvLoop crash electronBinding getBlinkMemoryInfo getCPUUsage getCreationTime
  getHeapStatistics getIOCounters getProcessMemoryInfo getSystemMemoryInfo getSystemVersion hang parentPort setFdLimit
  takeHeapSnapshot channel disconnect send _send mainModule`.split(/\s+/);

export const isNodeMember = (name: string): boolean => !NOT_THE_PROGRAMS.includes(name);
