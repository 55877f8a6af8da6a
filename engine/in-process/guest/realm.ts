import { constants, createContext } from 'node:vm';
import { type MessagePort, parentPort, receiveMessageOnPort } from 'node:worker_threads';
import { cachedScript } from '../../guest/host/cached-script.ts';
import { labelOf } from '../../guest/host/script-names.ts';
import type { RunJob } from '../contract.ts';

const JOB_SCRIPT = 'job.js';

/** The file name of the job's frames in a stack trace. */
export const JOB_LABEL = labelOf(JOB_SCRIPT);

const port = parentPort as MessagePort;

export const takePosted = (): SharedArrayBuffer => receiveMessageOnPort(port)?.message;

/**
 * Loads the job's code into a realm of its own. The script is a function of the two things that it needs from Node, so
 * this has to be called before they are patched.
 */
export function loadJob(): RunJob {
  const { ucs2Write, ucs2Slice } = Buffer.prototype;
  // An ordinary global object is far quicker than one that stands for a sandbox.
  const make = cachedScript(JOB_SCRIPT).runInContext(createContext(constants.DONT_CONTEXTIFY));
  return make({ prototype: { ucs2Write, ucs2Slice } }, { now: performance.now.bind(performance) });
}
