import { dirname, join, resolve } from 'node:path';
import type { Files } from './files.ts';
import { matchKey } from './packages.ts';

interface Mapping {
  readonly baseUrl?: string;
  readonly paths?: Record<string, string[]>;
  /** The folder of the file that gave `paths`. */
  readonly pathsFolder?: string;
}

interface Config {
  readonly extends?: string | string[];
  readonly compilerOptions?: Mapping;
}

const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const COMMENTS = new RegExp(String.raw`(${STRING})|//.*|/\*[\s\S]*?\*/`, 'g');
const TRAILING_COMMAS = new RegExp(String.raw`(${STRING})|,(?=\s*[\]}])`, 'g');

/** `paths` and `baseUrl` of the tsconfig.json nearest to a file. */
export class PathMappings {
  readonly #byFolder = new Map<string, Mapping>();

  /** `findBase` finds the file that an `extends` names. */
  constructor(
    private readonly files: Files,
    private readonly findBase: (specifier: string, folder: string) => string | undefined,
    private readonly malformed: (path: string, message: string) => Error,
  ) {}

  /** The paths that a bare specifier may stand for, best first. */
  candidates(specifier: string, folder: string): string[] {
    const { baseUrl, paths = {}, pathsFolder = folder } = this.#around(folder);
    const match = matchKey(Object.keys(paths), specifier);
    const targets = match ? paths[match.key].map((target) => target.replace('*', () => match.star ?? '')) : [];
    const mapped = targets.map((target) => resolve(baseUrl ?? pathsFolder, target));
    return baseUrl === undefined ? mapped : [...mapped, resolve(baseUrl, specifier)];
  }

  #around(folder: string): Mapping {
    let mapping = this.#byFolder.get(folder);
    if (!mapping) {
      const path = join(folder, 'tsconfig.json');
      if (this.files.kind(path) === 'file') mapping = this.#read(path, []);
      else mapping = dirname(folder) === folder ? {} : this.#around(dirname(folder));
      this.#byFolder.set(folder, mapping);
    }
    return mapping;
  }

  #read(path: string, extending: readonly string[]): Mapping {
    const folder = dirname(path);
    const config = this.#parse(path);
    const bases = [config.extends ?? []].flat().map((specifier) => {
      const base = this.findBase(specifier, folder);
      return base === undefined || extending.includes(base) ? {} : this.#read(base, [...extending, path]);
    });
    const { baseUrl, paths } = config.compilerOptions ?? {};
    const own = [
      baseUrl !== undefined && { baseUrl: resolve(folder, baseUrl) },
      paths && { paths, pathsFolder: folder },
    ];
    return Object.assign({}, ...bases, ...own);
  }

  #parse(path: string): Config {
    const text = (this.files.text(path) ?? '').replace(COMMENTS, '$1').replace(TRAILING_COMMAS, '$1');
    try {
      return JSON.parse(text.trim() || '{}') ?? {};
    } catch (error) {
      throw this.malformed(path, (error as Error).message);
    }
  }
}
