import { randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

/**
 * Decides which requests are the IDE's own. The token is the first part of every path, not a cookie, since a browser
 * would send a cookie to every other server on this machine too.
 */
export class Guard {
  readonly token = randomBytes(24).toString('base64url');

  /** The path after the token, or undefined if the request is refused. */
  admit(request: IncomingMessage, needsOrigin: boolean): string | undefined {
    const { host, origin } = request.headers;
    const port = request.socket.localPort;
    // A page whose own name has been pointed at 127.0.0.1 sends that name as the host.
    if (host !== `127.0.0.1:${port}` && host !== `localhost:${port}`) return undefined;
    if (origin === undefined ? needsOrigin : origin !== `http://${host}`) return undefined;

    const [, first = '', ...rest] = (request.url ?? '').split('?')[0].split('/');
    const given = Buffer.from(first);
    const expected = Buffer.from(this.token);
    return given.length === expected.length && timingSafeEqual(given, expected) ? rest.join('/') : undefined;
  }
}

export function securityHeaders(host: string): Record<string, string> {
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    // Monaco writes style elements and attributes.
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data:",
    "font-src 'self' data:",
    "worker-src 'self'",
    `connect-src 'self' ws://${host}`,
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ];
  return {
    'Content-Security-Policy': policy.join('; '),
    'Cross-Origin-Opener-Policy': 'same-origin',
    'Cross-Origin-Resource-Policy': 'same-origin',
    'Referrer-Policy': 'no-referrer',
    'X-Content-Type-Options': 'nosniff',
  };
}
