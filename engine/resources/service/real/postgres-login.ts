import { createHash, createHmac, pbkdf2Sync, randomBytes } from 'node:crypto';
import { HeddleError } from '../../../protocol/error.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import type { Input } from './dialect.ts';
import type { Service } from './service.ts';

// Postgres's messages, and logging in. The gateway logs in for the program, and asks it only for the password itself.
// So no salt or proof is in a run, and it replays with any password.

export interface Message {
  readonly type: string;
  readonly body: Bytes;
}

const bufferOf = (bytes: Bytes): Buffer => Buffer.from(bytes, 'latin1');

export const int32At = (bytes: Bytes, at: number): number => bufferOf(bytes.slice(at, at + 4)).readInt32BE();

export function int32(value: number): Bytes {
  const buffer = Buffer.alloc(4);
  buffer.writeInt32BE(value);
  return buffer.toString('latin1');
}

/** The first messages of a client have no type. */
export const encode = (type: string, body: Bytes = ''): Bytes => type + int32(body.length + 4) + body;

/** Takes the next message, if all of it has come. */
export function takeMessage(input: Input): Message | undefined {
  if (input.text.length < 5 || input.text.length < 1 + int32At(input.text, 1)) return undefined;
  const whole = input.take(1 + Math.max(4, int32At(input.text, 1)));
  return { type: whole[0], body: whole.slice(5) };
}

export const REQUEST = { cancel: 80_877_102, tls: 80_877_103, gss: 80_877_104 } as const;
export const AUTHENTICATION = { ok: 0, password: 3, md5: 5, sasl: 10, saslContinue: 11, saslFinal: 12 } as const;

const md5 = (bytes: Bytes): string => createHash('md5').update(bytes, 'latin1').digest('hex');
const hmac = (key: Buffer, text: string): Buffer => createHmac('sha256', key).update(text).digest();

/** Deriving one takes milliseconds, and a role's salt stays the same. */
const saltedPasswords = new Map<string, Buffer>();
const MOST_SALTED = 64;

function salted(password: Bytes, salt: string, rounds: number): Buffer {
  const key = `${salt} ${rounds} ${password}`;
  if (saltedPasswords.size >= MOST_SALTED) saltedPasswords.clear();
  const prepared = bufferOf(password).toString().normalize('NFKC');
  const made = saltedPasswords.get(key) ?? pbkdf2Sync(prepared, Buffer.from(salt, 'base64'), rounds, 32, 'sha256');
  saltedPasswords.set(key, made);
  return made;
}

/** The client's side of one login. */
export class Login {
  readonly #first = `n=,r=${randomBytes(18).toString('base64')}`;
  #signature: string | undefined;

  constructor(
    private readonly service: Service,
    private readonly user: Bytes,
    readonly password: Bytes,
  ) {}

  /** The message that answers the body of an `R`, if any does. */
  respond(challenge: Bytes): Bytes | undefined {
    const data = challenge.slice(4);
    switch (int32At(challenge, 0)) {
      case AUTHENTICATION.password:
        return encode('p', `${this.password}\0`);
      case AUTHENTICATION.md5:
        return encode('p', `md5${md5(md5(this.password + this.user) + data)}\0`);
      case AUTHENTICATION.sasl:
        if (!data.split('\0').includes('SCRAM-SHA-256')) break;
        return encode('p', `SCRAM-SHA-256\0${int32(this.#first.length + 3)}n,,${this.#first}`);
      case AUTHENTICATION.saslContinue:
        return encode('p', this.#prove(data));
      case AUTHENTICATION.saslFinal:
        if (data.split(',')[0] !== `v=${this.#signature}`) throw this.service.fault('gave a wrong SCRAM signature');
        return undefined;
    }
    const methods = 'trust, password, md5 and scram-sha-256';
    throw new HeddleError('unsupported', `Postgres at ${this.service.via} wants a login other than ${methods}`);
  }

  #prove(challenge: string): string {
    const fields = new Map(challenge.split(',').map((field) => [field[0], field.slice(2)]));
    const key = salted(this.password, fields.get('s') ?? '', Number(fields.get('i')));
    const final = `c=biws,r=${fields.get('r')}`;
    const signed = `${this.#first},${challenge},${final}`;
    const clientKey = hmac(key, 'Client Key');
    const signature = hmac(createHash('sha256').update(clientKey).digest(), signed);
    this.#signature = hmac(hmac(key, 'Server Key'), signed).toString('base64');
    return `${final},p=${Buffer.from(clientKey.map((byte, at) => byte ^ signature[at])).toString('base64')}`;
  }
}
