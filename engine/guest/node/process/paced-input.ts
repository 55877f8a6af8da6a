import type { Bytes } from '../../../protocol/scalar.ts';
import { host, onReset } from '../../core/link.ts';

let offset = 0;

onReset(() => {
  offset = 0;
});

/** The next bytes of a paced program's standard input, which may be a stream. Empty at its end. */
export function readPacedInput(most: number): Bytes {
  const bytes = host.services.input({ offset, most });
  offset += bytes.length;
  return bytes;
}
