import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { type ErrorCode, HeddleError } from '../../engine/protocol/error.ts';
import { writeAtomically } from '../../engine/storage/atomic-write.ts';

// What a request has to get past: the rate, the token and the size.

const SHORTEST_TOKEN = 16;
const MINUTE_MS = 60_000;

/** A request that is turned down, with its HTTP status. */
export class Refusal extends HeddleError {
  constructor(
    readonly status: number,
    code: ErrorCode,
    message: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(code, message);
  }
}

/** The given token, or else the one in the file, which is made if need be. */
export function chooseToken(given: string | undefined, file: string): string {
  if (given === undefined && !existsSync(file)) writeAtomically(file, `${randomBytes(24).toString('hex')}\n`, 0o600);
  const token = given ?? readFileSync(file, 'utf8').trim();
  if (token.length >= SHORTEST_TOKEN && /^[!-~]+$/.test(token)) return token;
  const which = given === undefined ? `The token in ${file}` : 'The token';
  throw new HeddleError(
    'usage',
    `${which} must be at least ${SHORTEST_TOKEN} printable ASCII characters, with no spaces`,
  );
}

const digestOf = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Digests are compared, so the time taken says nothing of the token, nor of its length. */
export function checkToken(request: IncomingMessage, token: string): void {
  const given = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  if (timingSafeEqual(digestOf(given ?? ''), digestOf(token))) return;
  const message = given === undefined ? 'A token is needed: send "Authorization: Bearer TOKEN"' : 'The token is wrong';
  throw new Refusal(401, 'unauthorized', message, { 'www-authenticate': 'Bearer' });
}

/** Counts each address's requests, a minute at a time. */
export class RateLimit {
  readonly #counts = new Map<string | undefined, number>();
  #since = performance.now();

  constructor(private readonly perMinute: number) {}

  check({ socket }: IncomingMessage): void {
    const now = performance.now();
    if (now - this.#since >= MINUTE_MS) {
      this.#counts.clear();
      this.#since = now;
    }
    const count = (this.#counts.get(socket.remoteAddress) ?? 0) + 1;
    this.#counts.set(socket.remoteAddress, count);
    if (count <= this.perMinute) return;
    const wait = String(Math.ceil((this.#since + MINUTE_MS - now) / 1000));
    const message = `More than ${this.perMinute} requests in a minute; try again in ${wait} s`;
    throw new Refusal(429, 'limit', message, { 'retry-after': wait });
  }
}

/** What is sent past the limit is read and dropped, or the client would see a broken connection and no reason. */
export function readBody(request: IncomingMessage, megabytes: number): Promise<Buffer> {
  const most = megabytes * 2 ** 20;
  const tooLarge = new Refusal(413, 'limit', `The upload is too large: this service takes up to ${megabytes} MB`);
  if (Number(request.headers['content-length']) > most) return Promise.reject(tooLarge);
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= most) chunks.push(chunk);
      else reject(tooLarge);
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new Refusal(400, 'usage', 'The upload was broken off')));
  });
}
