import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { extname, join } from 'node:path';
import { type Guard, securityHeaders } from './guard.ts';

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.json': 'application/json',
  '.svg': 'image/svg+xml',
  '.ttf': 'font/ttf',
  '.woff2': 'font/woff2',
};

/** The build makes only such names, so nothing else needs decoding or resolving. */
const BUILT_NAME = /^(assets\/)?[\w-][\w.-]*$/;

function refuse(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8', 'X-Content-Type-Options': 'nosniff' });
  response.end(`${text}\n`);
}

/** Answers an HTTP request from the built renderer in `folder`. */
export async function serveAsset(
  guard: Guard,
  folder: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const path = guard.admit(request, false);
  if (path === undefined) return refuse(response, 403, 'Open the whole address that `heddle ide` printed.');
  if (request.method !== 'GET' && request.method !== 'HEAD') return refuse(response, 405, 'Only GET is served.');
  if (path === '' && !request.url?.split('?')[0].endsWith('/')) {
    response.writeHead(308, { Location: `/${guard.token}/` }).end();
    return;
  }
  const name = path || 'index.html';
  const type = TYPES[extname(name)];
  const body = type && BUILT_NAME.test(name) ? await readFile(join(folder, name)).catch(() => undefined) : undefined;
  if (body === undefined) {
    return refuse(response, 404, path === '' ? 'The window has not been built. Run `npm run build`.' : 'Not found.');
  }
  response.writeHead(200, {
    ...securityHeaders(request.headers.host as string),
    'Content-Type': type,
    'Cache-Control': name.startsWith('assets/') ? 'private, max-age=86400, immutable' : 'no-store',
  });
  response.end(body);
}
