import type { Hint } from '../protocol/hint.ts';
import type { BufferId } from '../protocol/names.ts';
import type { Request } from '../protocol/request.ts';
import { WIDTH } from '../protocol/scalar.ts';
import type { Location, Site, SiteTable } from '../protocol/source.ts';
import type { Step, Stretch } from '../protocol/trace.ts';

type Watch = Extract<Hint, { type: 'watch' }>;

/** `state[READY]` says more than `state[1]`, and is true wherever it is written. */
const NAMED_INDEX = /\[(?:\w+\.)?[A-Z][A-Z\d_]*\]$/;

export const baseName = (file: string): string => file.split(/[\\/]/).pop() as string;

export const shortLocation = ({ file, line }: Location): string => `${baseName(file)}:${line}`;

/** The memory that a request touches or, for a notify, names. */
export function stretchOf(request: Request | undefined): Stretch | undefined {
  if (request === undefined || !('offset' in request)) return undefined;
  const { buffer, offset } = request;
  if (request.kind === 'loadBytes') return { buffer, offset, length: request.length };
  return { buffer, offset, length: request.kind === 'storeBytes' ? request.bytes.length : WIDTH[request.type] };
}

const keyOf = ({ buffer, offset, length }: Stretch): string => `${buffer}:${offset}:${length}`;

/** What people call the shared memory of one run: by its hints, or else as the source spells it. */
export class Names {
  readonly #watches: Watch[] = [];
  readonly #objects = new Map<string, string>();
  /** By buffer and offset: the request whose site names that memory best. */
  readonly #uses = new Map<BufferId, Map<number, Request>>();
  /** By the spelling of a view: the buffers that it stood for. */
  readonly #buffers = new Map<string, BufferId[]>();
  readonly #names = new Map<string, string>();

  constructor(
    steps: readonly Step[],
    readonly sites: SiteTable,
  ) {
    for (const { request } of steps) {
      if (request?.kind === 'hint') this.#noteHint(request.hint);
      else if (request !== undefined && 'offset' in request) this.#noteUse(request, request.buffer, request.offset);
    }
    for (const [buffer, uses] of this.#uses) {
      for (const site of new Set([...uses.values()].map((request) => request.site))) {
        const subject = sites.site(site)?.subject ?? '';
        const buffers = this.#buffers.get(subject) ?? [];
        if (!buffers.includes(buffer)) this.#buffers.set(subject, [...buffers, buffer].sort());
      }
    }
  }

  /** Such as `balances[1]`. One stretch has one name throughout the run. */
  of(stretch: Stretch): string {
    const key = keyOf(stretch);
    const name = this.#names.get(key) ?? this.#fromHints(stretch) ?? this.#fromSource(stretch);
    this.#names.set(key, name);
    return name;
  }

  #noteHint(hint: Hint): void {
    if (hint.type === 'sync') this.#objects.set(`${hint.buffer}:${hint.offset}`, objectName(hint));
    if (hint.type === 'watch' && !this.#watches.some((other) => keyOf(other) === keyOf(hint))) this.#watches.push(hint);
  }

  #noteUse(request: Request, buffer: BufferId, offset: number): void {
    const uses = this.#uses.get(buffer) ?? new Map<number, Request>();
    this.#uses.set(buffer, uses);
    const best = uses.get(offset);
    if (best?.site === request.site) return;
    if (best === undefined || this.#merit(request) > this.#merit(best)) uses.set(offset, request);
  }

  readonly #merits = new Map<number, number>();

  #merit({ site: id }: Request): number {
    let merit = this.#merits.get(id);
    if (merit === undefined) {
      const site = this.sites.site(id);
      merit = site?.subject === undefined ? 0 : NAMED_INDEX.test(site.text) ? 3 : /^\w+$/.test(site.subject) ? 2 : 1;
      this.#merits.set(id, merit);
    }
    return merit;
  }

  #fromHints({ buffer, offset, length }: Stretch): string | undefined {
    const around = this.#watches.filter(
      (watch) => watch.buffer === buffer && watch.offset <= offset && offset + length <= watch.offset + watch.length,
    );
    const watch = around.sort((a, b) => a.length - b.length)[0];
    if (watch === undefined) return this.#objects.get(`${buffer}:${offset}`);
    if (watch.length === length) return watch.name;
    const request = this.#uses.get(buffer)?.get(offset);
    return watch.name + indexText(offset - watch.offset, length, request);
  }

  #fromSource({ buffer, offset, length }: Stretch): string {
    const request = this.#uses.get(buffer)?.get(offset);
    const site: Site | undefined = request && this.sites.site(request.site);
    if (site?.subject === undefined) return buffer + indexText(offset, length, request);
    const isSame = stretchOf(request)?.length === length;
    const name = isSame && NAMED_INDEX.test(site.text) ? site.text : site.subject + indexText(offset, length, request);
    const buffers = this.#buffers.get(site.subject) ?? [];
    return buffers.length > 1 ? `${name} (buffer ${buffers.indexOf(buffer) + 1})` : name;
  }
}

function indexText(offset: number, length: number, request: Request | undefined): string {
  const isElement =
    request !== undefined && 'type' in request && WIDTH[request.type] === length && offset % length === 0;
  return isElement ? `[${offset / length}]` : `[bytes ${offset} to ${offset + length - 1}]`;
}

/** Such as `Mutex "accounts"`. */
export function objectName({ object, name }: Extract<Hint, { type: 'sync' }>): string {
  return name === '' || name === object ? `a ${object}` : `${object} "${name}"`;
}
