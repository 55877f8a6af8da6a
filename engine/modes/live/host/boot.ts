// The entry of a live host. All the rest is a script, so that it can come with its bytecode.
import { runScript } from '../../../guest/host/cached-script.ts';

runScript('live-guest.js');
