import type { SiteId } from '../../protocol/source.ts';
import { hooks } from '../core/hooks.ts';
import { submit } from '../core/loop.ts';
import { pathToFileURL } from '../core/paths.ts';
import { interop } from './commonjs.ts';
import { completion, evaluateNow } from './evaluation.ts';
import { loadFailure } from './failures.ts';
import { link, recordAt, requestRecord } from './linking.ts';
import { BuiltinRecord, type ModuleRecord, readSlot, type Slot, SyntheticRecord } from './records.ts';
import { loading, type Unit } from './units.ts';

/** Node reads ES modules and JSON on the thread pool, and CommonJS at once. */
function needsReading(record: ModuleRecord): boolean {
  const isCommonJs = record instanceof SyntheticRecord && record.kind === 'commonjs';
  return record.status === 'linked' && record.url.startsWith('file:') && !isCommonJs;
}

/** `import(specifier, options)` in the file `from`. */
export async function importModule(specifier: unknown, options: unknown, from: string, site: SiteId): Promise<object> {
  const given = options as Record<string, { type?: unknown } | undefined> | undefined;
  const type = (given?.with ?? given?.assert)?.type;
  hooks.site = site;
  const record = requestRecord(`${specifier}`, from, type);
  loading.patched ||= record instanceof BuiltinRecord;
  link(record);
  if (needsReading(record)) record.arrival ??= new Promise((resolve) => submit(null, 'import', () => resolve()));
  await record.arrival;
  evaluateNow(record);
  await completion(record);
  return record.namespace();
}

function awaitsAnywhere(record: ModuleRecord, seen = new Set<ModuleRecord>()): boolean {
  if (seen.has(record)) return false;
  seen.add(record);
  return record.awaits || record.dependencies.some((dependency) => awaitsAnywhere(dependency, seen));
}

const facades = new WeakMap<ModuleRecord, object>();

interop.requireModule = (unit: Unit): unknown => {
  const { file } = unit.source;
  const record = recordAt(pathToFileURL(file).href, unit);
  if (record.status === 'evaluating') {
    throw loadFailure('ERR_REQUIRE_CYCLE_MODULE', `Cannot require() ES Module ${file} in a cycle.`);
  }
  link(record);
  if (awaitsAnywhere(record)) {
    const message = 'require() cannot be used on an ESM graph with top-level await. Use import() instead.';
    throw loadFailure('ERR_REQUIRE_ASYNC_MODULE', message);
  }
  evaluateNow(record);
  const whole = record.find('module.exports');
  if (whole) return readSlot(whole as Slot);
  if (!record.find('default') || record.find('__esModule')) return record.namespace();
  const facade = facades.get(record) ?? record.fill(Object.create(null), { __esModule: true });
  facades.set(record, facade);
  return facade;
};
