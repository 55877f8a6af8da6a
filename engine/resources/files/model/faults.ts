import { cutsOf, type Faults } from '../../../protocol/fault.ts';
import type { FileCall } from '../calls.ts';
import { isWritableFile, write } from './descriptors.ts';
import type { Layer } from './layer.ts';
import { fail } from './state.ts';

const ERROR = [{ amount: 0 }];

/** Fails the call, or carries out a short write and returns its count. Undefined if the call is to go as usual. */
export function injectFault(layer: Layer, call: FileCall, faults: Faults): number | undefined {
  // The kernel looks for a free descriptor before it looks at the path.
  const opens = (call.op === 'open' && !call.spared) || call.op === 'beginCopy';
  if (opens && faults.strike('disk-errors', ERROR)) fail('EMFILE');
  if (call.op === 'endCopy' && isWritableFile(layer, `${call.fd}>`) && faults.strike('disk-errors', ERROR))
    fail('ENOSPC');
  if (call.op !== 'write' || call.bytes === '' || !isWritableFile(layer, call.fd)) return undefined;
  if (faults.strike('disk-errors', ERROR)) fail('ENOSPC');
  const count = faults.strike('short-writes', cutsOf(call.bytes, call.bytes.length))?.amount;
  if (count !== undefined) write(layer, call.fd, call.bytes.slice(0, count), call.position);
  return count;
}
