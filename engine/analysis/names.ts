import type { Hint } from '../protocol/hint.ts';
import type { BufferId } from '../protocol/names.ts';
import type { Request } from '../protocol/request.ts';
import { WIDTH } from '../protocol/scalar.ts';
import type { Location, Site, SiteId, SiteTable } from '../protocol/source.ts';
import type { Step, Stretch } from '../protocol/trace.ts';
import { baseName } from '../protocol/wording.ts';

type Sync = Extract<Hint, { type: 'sync' }>;
type Watch = Extract<Hint, { type: 'watch' }>;

/** `state[READY]` says more than `state[1]`, and is true wherever it is written. */
const CONSTANT = /^(?:\d+|[A-Z][A-Z\d_]*|[A-Z]\w*\.\w+)$/;

export const inDependency = ({ file }: Pick<Location, 'file'>): boolean => /[\\/]node_modules[\\/]/.test(file);

export const shortLocation = ({ file, line }: Location): string => `${baseName(file)}:${line}`;

/** The memory that a request touches or, for a notify, names. */
export function stretchOf(request: Request | undefined): Stretch | undefined {
  if (request === undefined || !('offset' in request)) return undefined;
  const { buffer, offset } = request;
  if (request.kind === 'loadBytes') return { buffer, offset, length: request.length };
  return { buffer, offset, length: request.kind === 'storeBytes' ? request.bytes.length : WIDTH[request.type] };
}

const keyOf = ({ buffer, offset, length }: Stretch): string => `${buffer}:${offset}:${length}`;

/** A site, and the bytes of one buffer that it touches. */
interface Use {
  readonly site: Site | undefined;
  /** The view as the source spells it. */
  readonly view: string | undefined;
  readonly width: number;
  low: number;
  high: number;
}

/** The size of an object of the library. A hint gives only where it begins. */
const OBJECT_BYTES = 16;

/** The index of a site that always touches one element, if the source gives it as a constant. */
function constantOf({ site, view, low, high }: Use): string | undefined {
  if (site === undefined || view === undefined || low !== high) return undefined;
  const index =
    site.index ?? (site.text.startsWith(`${site.subject}[`) ? site.text.slice(site.subject?.length).slice(1, -1) : '');
  return CONSTANT.test(index) ? index : undefined;
}

function meritOf(use: Use): number {
  const constant = constantOf(use);
  if (constant !== undefined) return /^\d/.test(constant) ? 3 : 4;
  return use.view === undefined ? 0 : /^\w+$/.test(use.view) ? 2 : 1;
}

/** What people call the shared memory of one run: by its hints, or else as the source spells it. */
export class Names {
  readonly #watches = new Map<string, Watch>();
  readonly #objects = new Map<BufferId, Map<number, Sync>>();
  /** By buffer and site. */
  readonly #uses = new Map<BufferId, Map<SiteId, Use>>();
  /** By buffer and offset: the sites that touch that byte first. */
  readonly #users = new Map<BufferId, Map<number, Use[]>>();
  readonly #names = new Map<string, string>();

  constructor(
    steps: readonly Step[],
    readonly sites: SiteTable,
  ) {
    for (const { request } of steps) {
      if (request?.kind === 'hint') this.#noteHint(request.hint);
      else if (request !== undefined && 'offset' in request) this.#noteUse(request, request.buffer, request.offset);
    }
  }

  /** Such as `balances[1]`. One stretch has one name throughout the run. */
  of(stretch: Stretch): string {
    const key = keyOf(stretch);
    const object = this.#objectAt(stretch);
    const name =
      this.#names.get(key) ?? (object && this.object(object)) ?? this.#fromWatch(stretch) ?? this.#fromSource(stretch);
    this.#names.set(key, name);
    return name;
  }

  /** Whether the memory belongs to an object of `heddle/sync`. */
  isObject(stretch: Stretch): boolean {
    return this.#objectAt(stretch) !== undefined;
  }

  /** Objects that would have the same name are numbered. */
  object(hint: Sync): string {
    const { object, name, buffer, offset } = hint;
    const all = [...this.#objects.values()].flatMap((objects) => [...objects.values()]);
    const namesakes = all
      .filter((other) => other.object === object && other.name === name)
      .sort(
        (a, b) => a.buffer.length - b.buffer.length || a.buffer.localeCompare(b.buffer, 'en') || a.offset - b.offset,
      );
    const title = objectName(hint);
    if (namesakes.length < 2) return name === '' ? `the ${title}` : title;
    return `${title} #${namesakes.findIndex((other) => other.buffer === buffer && other.offset === offset) + 1}`;
  }

  #noteHint(hint: Hint): void {
    if (hint.type === 'sync') entryOf(this.#objects, hint.buffer).set(hint.offset, hint);
    if (hint.type === 'watch') this.#watches.set(keyOf(hint), hint);
  }

  #noteUse(request: Request, buffer: BufferId, offset: number): void {
    const uses = entryOf(this.#uses, buffer);
    let use = uses.get(request.site);
    if (use === undefined) {
      const site = this.sites.site(request.site);
      const width = 'type' in request ? WIDTH[request.type] : 0;
      use = { site, view: site?.subject?.replace(/^workerData\.(?=\w)/, ''), width, low: offset, high: offset };
      uses.set(request.site, use);
    }
    use.low = Math.min(use.low, offset);
    use.high = Math.max(use.high, offset);
    const users = entryOf(this.#users, buffer);
    const known = users.get(offset);
    if (known === undefined) users.set(offset, [use]);
    else if (!known.includes(use)) known.push(use);
  }

  #usersOf({ buffer, offset }: Stretch): readonly Use[] {
    return this.#users.get(buffer)?.get(offset) ?? [];
  }

  #objectAt({ buffer, offset }: Stretch): Sync | undefined {
    const objects = this.#objects.get(buffer);
    for (let start = offset; objects !== undefined && start > offset - OBJECT_BYTES; start--) {
      if (objects.has(start)) return objects.get(start);
    }
    return undefined;
  }

  #fromWatch(stretch: Stretch): string | undefined {
    const { buffer, offset, length } = stretch;
    const [watch] = [...this.#watches.values()]
      .filter((each) => each.buffer === buffer && each.offset <= offset && offset + length <= each.offset + each.length)
      .sort((a, b) => a.length - b.length);
    if (watch === undefined || watch.length === length) return watch?.name;
    const isElement =
      this.#usersOf(stretch).some(({ width }) => width === length) && (offset - watch.offset) % length === 0;
    return (
      watch.name + (isElement ? `[${(offset - watch.offset) / length}]` : bytesText(offset - watch.offset, length))
    );
  }

  #fromSource(stretch: Stretch): string {
    const { buffer, offset, length } = stretch;
    const users = this.#usersOf(stretch).toSorted((a, b) => meritOf(b) - meritOf(a));
    const use = users.find(({ width }) => width === length);
    const view = (use ?? users[0])?.view;
    const constant = use && constantOf(use);
    const isElement = use !== undefined && offset % length === 0 && this.#startsAtZero(buffer, use);
    const name =
      (view ?? buffer) + (constant ? `[${constant}]` : isElement ? `[${offset / length}]` : bytesText(offset, length));
    const namesakes = [...this.#uses].filter(
      ([, uses]) => view && [...uses.values()].some((other) => other.view === view),
    );
    const buffers = namesakes.map(([id]) => id).sort();
    return buffers.length > 1 ? `${name} (buffer ${buffers.indexOf(buffer) + 1})` : name;
  }

  /** A trace does not say where a view begins. One that keeps above another view of its buffer is taken to begin later. */
  #startsAtZero(buffer: BufferId, { view }: Use): boolean {
    const uses = [...entryOf(this.#uses, buffer).values()];
    const low = Math.min(...uses.filter((use) => use.view === view).map((use) => use.low));
    const below = new Set(uses.filter((use) => use.low < low).map((use) => use.view));
    return [...below].every((other) => uses.some((use) => use.view === other && use.high >= low));
  }
}

function entryOf<Key, Value>(maps: Map<BufferId, Map<Key, Value>>, buffer: BufferId): Map<Key, Value> {
  let map = maps.get(buffer);
  if (map === undefined) {
    map = new Map();
    maps.set(buffer, map);
  }
  return map;
}

function bytesText(offset: number, length: number): string {
  return length === 1 ? ` (byte ${offset})` : ` (bytes ${offset} to ${offset + length - 1})`;
}

/** Such as `Mutex "accounts"`. */
export const objectName = ({ object, name }: Sync): string => (name === '' ? object : `${object} "${name}"`);
