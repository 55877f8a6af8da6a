// The entry of a host. All the rest is a script, so that it can come with its bytecode.
import { join } from 'node:path';
import { cachedScript } from './cached-script.ts';

cachedScript(join(__dirname, 'guest.js')).runInThisContext()(require, __dirname);
