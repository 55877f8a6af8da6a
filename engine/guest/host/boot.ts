// The entry of a host. All the rest is a script, so that it can come with its bytecode.
import { runScript } from './cached-script.ts';

runScript('guest.js');
