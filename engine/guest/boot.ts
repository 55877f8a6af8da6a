// The entry of a host. All the rest is a script, so that it can come with its bytecode.
import { cachedScript } from './cached-script.ts';

cachedScript('guest.js').runInThisContext()(require, __dirname);
