import { host, stop } from '../../../guest/core/link.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { WatchList } from '../../../guest/core/pristine.ts';
import { refused } from '../../../guest/node/overlay.ts';
import { streamModule } from '../../../guest/node/settings.ts';
import { glance } from '../../../guest/node/time/clock.ts';
import { NODE_MAJOR } from '../../../guest/node/version.ts';
import { fetchClasses } from '../../../guest/node/web.ts';
import { type Exports, evaluate, internals } from './internals.ts';
import { closeParsers } from './parser.ts';
import { bindingOf, libraryProcess, surroundingModule } from './surroundings.ts';
import { noteUndiciRun, resettableUndici, UNDICI, undiciGlobals } from './undici.ts';

// The running Node's own JavaScript for the network, evaluated a second time over virtual handles. A host keeps these
// modules, and a run that uses one begins by putting them all back as they were.

const OWN =
  /^(net|https?|tls|dns(\/promises)?|_http_\w+|_tls_\w+|internal\/(https?|stream_base_commons|js_stream_socket|(dns|tls)\/.+))$/;

/** A variable of a module's, with its first value if that is on the same line. */
const VARIABLE = /^let (\w+)(?: = ([^;\n]+))?;/gm;

const resettable = (source: string): string =>
  source.replace(VARIABLE, (line, name, value) => `${line} eachRun(() => { ${name} = ${value}; });`);

type Reset = () => void;

function renewAgent(exports: Exports, eachRun: (reset: Reset) => void): void {
  const Agent = exports.Agent as new (options: object) => object;
  const options = { ...(exports.globalAgent as { options: object }).options };
  eachRun(() => {
    exports.globalAgent = new Agent(options);
  });
}

/** What is done to a module once it has been evaluated. */
const FINISHES: Readonly<Record<string, (exports: Exports, eachRun: (reset: Reset) => void) => void>> = {
  _http_agent: renewAgent,
  https: renewAgent,
  _http_common(exports, eachRun) {
    eachRun(() => {
      (exports.parsers as { list: unknown[] }).list.length = 0;
      closeParsers();
    });
  },
  'internal/http'(exports) {
    // Node keeps this text for a second, with a timer that would only add moves.
    const RealDate = Date;
    exports.utcDate = () => new RealDate(host.program.epoch + glance(1000)).toUTCString();
  },
  'internal/dns/utils'(exports, eachRun) {
    const initialize = exports.initializeDns as Reset;
    initialize();
    eachRun(initialize);
  },
  [UNDICI](exports) {
    // From Node 22 on, a WebSocket's events are of the global class, which here is the one that ports use.
    const prototypeOf = (Class: unknown): object => (Class as { prototype: object }).prototype;
    if (NODE_MAJOR >= 22)
      Object.setPrototypeOf(prototypeOf(exports.MessageEvent), prototypeOf(fetchClasses.MessageEvent()));
  },
  tls(exports) {
    if ('setDefaultCACertificates' in exports)
      exports.setDefaultCACertificates = refused('tls.setDefaultCACertificates');
  },
};

class Library {
  readonly #modules = new Map<string, { exports: Exports }>();
  readonly #resets: Reset[] = [];
  readonly #undiciResets: Reset[] = [];
  readonly #watched = new WatchList();
  /** Modules whose exports are complete only when the outermost one has been evaluated. */
  readonly #unwatched: { exports: Exports }[] = [];
  #depth = 0;
  #isUndiciStale = false;

  /** Returns false if a run has done something that cannot be undone. */
  renew(): boolean {
    if (!this.#watched.restore()) return false;
    for (const reset of this.#resets) reset();
    this.#isUndiciStale = true;
    return true;
  }

  readonly load = (specifier: string): Exports => {
    const id = specifier.startsWith('node:') ? specifier.slice(5) : specifier;
    if (id === UNDICI) this.#renewUndici();
    else if (!OWN.test(id)) return surroundingModule(id) as Exports;
    const known = this.#modules.get(id);
    if (known !== undefined) return known.exports;
    // A module outlives the run, so it must not take hold of what the run has patched.
    return (this.#depth > 0 ? this.#evaluate(id) : this.#watched.unpatched(() => this.#evaluate(id))).exports;
  };

  /** Only a run that uses `fetch` may find its dispatcher. */
  #renewUndici(): void {
    noteUndiciRun();
    if (this.#isUndiciStale) for (const reset of this.#undiciResets) reset();
    this.#isUndiciStale = false;
  }

  #evaluate(id: string): { exports: Exports } {
    const module = { exports: {} };
    const source = internals().source(id) as string;
    const eachRun = (reset: Reset): void => void (id === UNDICI ? this.#undiciResets : this.#resets).push(reset);
    const common = { exports: module.exports, require: this.load, module, process: libraryProcess(), eachRun };
    this.#modules.set(id, module);
    this.#depth++;
    if (id === UNDICI) evaluate(id, resettableUndici(source), { ...common, ...undiciGlobals() });
    else
      evaluate(id, resettable(source), { ...common, internalBinding: bindingOf, primordials: internals().primordials });
    FINISHES[id]?.(module.exports, eachRun);
    if (id === UNDICI || id === 'internal/dns/promises' || !id.startsWith('internal/')) this.#unwatched.push(module);
    if (--this.#depth === 0) for (const { exports } of this.#unwatched.splice(0)) this.#watched.addModule(exports);
    return module;
  }
}

let kept: Library | undefined;

const library = perRun((): Library => {
  // What the network's classes inherit from is shared with the program's other modules, and is watched with those.
  streamModule();
  if (kept === undefined || !kept.renew()) kept = new Library();
  return kept;
});

/** One of Node's network modules, as this run has it. */
export function libraryModule(id: string): Exports {
  const { load } = library();
  try {
    return load(id);
  } catch (error) {
    kept = undefined;
    if (!(error instanceof Error) || error instanceof RangeError) throw error;
    return stop('unsupported', `The network is not modelled on Node ${process.version}: ${error.message}`);
  }
}
