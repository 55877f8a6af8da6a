import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join, resolve } from 'node:path';
import { installRoot } from '../../engine/hosts/install.ts';
import { HeddleError } from '../../engine/protocol/error.ts';
import { takeLock } from '../../engine/storage/lock.ts';
import { readLibraryIfAny } from '../../engine/team/avoid/library/file.ts';
import { connect } from '../../engine/team/redis/connection.ts';
import { checkToken, chooseToken, RateLimit, Refusal } from './gate.ts';
import { type Api, jsonReply, type Reply, route } from './routes.ts';
import { type RunnerOptions, SubmissionRunner } from './runner.ts';
import { SubmissionStore } from './store.ts';

export interface ServiceOptions extends Omit<RunnerOptions, 'library'>, Pick<Api, 'uploadMegabytes' | 'mostSeconds'> {
  readonly host: string;
  readonly port: number;
  /** The folder for submissions, packages, signatures and the token. */
  readonly data: string;
  readonly token: string | undefined;
  readonly requestsPerMinute: number;
}

export interface Service {
  readonly url: string;
  /** Where the token is kept, unless it was given. */
  readonly tokenFile: string | null;
  close(): Promise<void>;
}

const PAGE = [
  ['/', 'index.html', 'text/html'],
  ['/page.js', 'page.js', 'text/javascript'],
  ['/results.js', 'results.js', 'text/javascript'],
  ['/page.css', 'page.css', 'text/css'],
] as const;

/** Programs' text reaches the page. It is only ever set as text, and these stand behind that. */
const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; form-action 'none'; " +
    "frame-ancestors 'none'; base-uri 'none'; require-trusted-types-for 'script'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

const REQUEST_MS = 60_000;
/** Longer than a proxy or a client keeps a connection, or a request could be sent on one that is being closed. */
const IDLE_MS = 120_000;
const MOST_CONNECTIONS = 256;

function readPage(): Map<string, Reply> {
  const read = (file: string): Buffer => readFileSync(join(installRoot(), 'assets', 'team', file));
  return new Map(
    PAGE.map(([path, file, type]) => [path, { status: 200, type: `${type}; charset=utf-8`, body: read(file) }]),
  );
}

export async function startService(options: ServiceOptions): Promise<Service> {
  if (options.redis !== undefined) (await connect(options.redis)).disconnect();
  const data = resolve(options.data);
  const unlock = takeLock(join(data, 'lock'), `The data folder ${data}`, 0);
  try {
    const service = await listen(options, data);
    return { ...service, close: () => service.close().finally(unlock) };
  } catch (error) {
    unlock();
    throw error;
  }
}

async function listen(options: ServiceOptions, data: string): Promise<Service> {
  const { host, port, warn } = options;
  const [library, tokenFile] = [join(data, 'library.json'), join(data, 'token')];
  const token = chooseToken(options.token, tokenFile);
  readLibraryIfAny(library);
  const store = new SubmissionStore(join(data, 'jobs'), warn);
  const runner = new SubmissionRunner(store, { ...options, library });
  const api: Api = { ...options, store, runner, library };
  const page = readPage();
  const rate = new RateLimit(options.requestsPerMinute);

  const answer = async (request: IncomingMessage): Promise<Reply> => {
    const [path] = (request.url ?? '/').split('?');
    const file = request.method === 'GET' ? page.get(path) : undefined;
    if (file !== undefined) return file;
    rate.check(request);
    checkToken(request, token);
    return route(api, request, path);
  };
  const refuse = (error: Error): Reply => {
    const body = { error: { code: error instanceof HeddleError ? error.code : 'internal', message: error.message } };
    if (error instanceof Refusal) return jsonReply(body, error.status, error.headers);
    warn(error instanceof HeddleError ? error.message : `${error.stack}`);
    return jsonReply(body, 500);
  };
  const server = createServer(
    { requestTimeout: REQUEST_MS, headersTimeout: REQUEST_MS / 4 },
    async (request, response) => {
      const { status, type, body, headers } = await answer(request).catch(refuse);
      response.writeHead(status, { ...HEADERS, ...headers, 'content-type': type }).end(body);
    },
  );
  server.keepAliveTimeout = IDLE_MS;
  server.maxConnections = MOST_CONNECTIONS;
  await once(server.listen(port, host), 'listening').catch(({ code }: NodeJS.ErrnoException) => {
    const why = code === 'EADDRINUSE' ? 'the port is in use; choose another with --port' : code;
    throw new HeddleError('io', `Cannot listen on ${host}:${port}: ${why}`);
  });
  runner.wake();

  const bound = server.address() as AddressInfo;
  return {
    url: `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`,
    tokenFile: options.token === undefined ? tokenFile : null,
    async close() {
      server.close().closeAllConnections();
      await runner.close();
    },
  };
}
