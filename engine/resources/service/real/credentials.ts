import type { Bytes } from '../../../protocol/scalar.ts';
import type { Credential } from '../calls.ts';
import { encode } from './postgres-login.ts';

/** What a package has in place of a password: see replay/passwords.ts. */
const STAND_IN = /^x+$/;

/** The bytes that the program really wrote. `password` is for the program of a package, which has only stand-ins. */
export function withCredentials(bytes: Bytes, credentials: readonly Credential[], password: string | undefined): Bytes {
  return credentials.reduceRight((text, [at, written]) => {
    const [before, after] = [text.slice(0, at), text.slice(at + written.length)];
    if (password === undefined || !STAND_IN.test(written)) return before + written + after;
    const real = Buffer.from(password).toString('latin1');
    if (at === 5 && text[0] === 'p') return encode('p', `${real}\0`) + after.slice(1);
    return before.replace(/\$\d+\r\n$/, () => `$${real.length}\r\n`) + real + after;
  }, bytes);
}
