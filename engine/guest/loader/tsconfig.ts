import type { TypeScriptSettings } from '../../protocol/module.ts';
import { dirname, join, resolve } from '../core/paths.ts';
import type { Files } from './files.ts';
import { matchKey } from './packages.ts';

interface Options {
  readonly baseUrl?: string;
  readonly paths?: Record<string, string[]>;
  /** The folder of the file that gave `paths`. */
  readonly pathsFolder?: string;
  readonly target?: string;
  readonly useDefineForClassFields?: boolean;
  readonly verbatimModuleSyntax?: boolean;
  readonly experimentalDecorators?: boolean;
  readonly emitDecoratorMetadata?: boolean;
}

interface Config {
  readonly extends?: string | string[];
  readonly compilerOptions?: Options;
}

const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const COMMENTS = new RegExp(String.raw`(${STRING})|//.*|/\*[\s\S]*?\*/`, 'g');
const TRAILING_COMMAS = new RegExp(String.raw`(${STRING})|,(?=\s*[\]}])`, 'g');

/** The options of the tsconfig.json nearest to a file. */
export class TsConfigs {
  readonly #byFolder = new Map<string, Options>();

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

  settings(folder: string): TypeScriptSettings {
    const options = this.#around(folder);
    const targetHasFields = !/^es([356]|201\d|202[01])$/i.test(options.target ?? '');
    return {
      assignsFields: !(options.useDefineForClassFields ?? targetHasFields),
      keepsImports: options.verbatimModuleSyntax === true,
      decorators: options.experimentalDecorators === true,
      decoratorMetadata: options.experimentalDecorators === true && options.emitDecoratorMetadata === true,
    };
  }

  #around(folder: string): Options {
    let options = this.#byFolder.get(folder);
    if (!options) {
      const path = join(folder, 'tsconfig.json');
      if (this.files.kind(path) === 'file') options = this.#read(path, []);
      else options = dirname(folder) === folder ? {} : this.#around(dirname(folder));
      this.#byFolder.set(folder, options);
    }
    return options;
  }

  #read(path: string, extending: readonly string[]): Options {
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
    return Object.assign({}, ...bases, config.compilerOptions, ...own);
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
