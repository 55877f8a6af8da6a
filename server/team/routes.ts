import { readFile } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { HeddleError } from '../../engine/protocol/error.ts';
import { addToLibrary, readLibraryIfAny } from '../../engine/team/avoid/library/file.ts';
import { decodeLibrary, encodeLibrary } from '../../engine/team/avoid/library/format.ts';
import { Refusal, readBody } from './gate.ts';
import type { SubmissionRecord } from './record.ts';
import type { SubmissionRunner } from './runner.ts';
import type { SubmissionStore } from './store.ts';
import { parseSubmission } from './submission.ts';

const MOST_QUEUED = 100;

export interface Reply {
  readonly status: number;
  readonly type: string;
  readonly body: string | Uint8Array;
  readonly headers?: Readonly<Record<string, string>>;
}

export interface Api {
  readonly store: SubmissionStore;
  readonly runner: SubmissionRunner;
  readonly library: string;
  readonly uploadMegabytes: number;
  readonly mostSeconds: number;
}

type Handler = (api: Api, request: IncomingMessage, ...parts: string[]) => Reply | Promise<Reply>;

const JSON_TYPE = 'application/json; charset=utf-8';

export function jsonReply(document: unknown, status = 200, headers?: Reply['headers']): Reply {
  return { status, type: JSON_TYPE, body: `${JSON.stringify(document, undefined, 2)}\n`, headers };
}

/** A fault in what was sent is the client's. The same fault in the service's own files is not. */
function sent<Value>(parse: () => Value): Value {
  try {
    return parse();
  } catch (error) {
    throw error instanceof HeddleError ? new Refusal(400, error.code, error.message) : error;
  }
}

function recordOf({ store }: Api, id: string): SubmissionRecord {
  const record = store.get(id);
  if (record === undefined) throw new Refusal(404, 'not-found', 'There is no such job');
  return record;
}

const submit: Handler = async ({ store, runner, uploadMegabytes, mostSeconds }, request) => {
  const body = await readBody(request, uploadMegabytes);
  const submission = sent(() => parseSubmission(body, mostSeconds));
  if (store.all().filter(({ state }) => state === 'queued').length >= MOST_QUEUED) {
    throw new Refusal(429, 'limit', `${MOST_QUEUED} jobs are waiting already`);
  }
  const record = store.add(submission);
  runner.wake();
  return jsonReply(record, 201, { location: `/api/jobs/${record.id}` });
};

const list: Handler = ({ store }) => {
  const records = store
    .all()
    .map(({ id, name, submitted, state, verdict, caveats }) => ({ id, name, submitted, state, verdict, caveats }));
  return jsonReply({ jobs: records.reverse() });
};

const remove: Handler = async (api, _, id) => {
  await api.runner.remove(recordOf(api, id));
  return jsonReply({ removed: id });
};

const download: Handler = async (api, _, id, name) => {
  const record = recordOf(api, id);
  const isListed = record.tests.some(
    (test) => test.state === 'done' && test.report.bugs.some((bug) => bug.package === name),
  );
  if (!isListed) throw new Refusal(404, 'not-found', 'The job has no such package');
  const body = await readFile(join(api.store.packagesOf(record), name));
  return {
    status: 200,
    type: 'application/zip',
    body,
    headers: { 'content-disposition': `attachment; filename="${name}"` },
  };
};

const pull: Handler = ({ library }) => ({
  status: 200,
  type: JSON_TYPE,
  body: encodeLibrary(readLibraryIfAny(library)),
});

const push: Handler = async ({ library, uploadMegabytes }, request) => {
  const body = await readBody(request, uploadMegabytes);
  const more = sent(() => decodeLibrary(body, 'The bug library'));
  return jsonReply({ added: addToLibrary(library, more).map(({ id }) => id) });
};

const ROUTES: readonly [RegExp, Readonly<Record<string, Handler>>][] = [
  [/^\/api\/jobs$/, { GET: list, POST: submit }],
  [/^\/api\/jobs\/([^/]+)$/, { GET: (api, _, id) => jsonReply(recordOf(api, id)), DELETE: remove }],
  [/^\/api\/jobs\/([^/]+)\/packages\/([^/]+)$/, { GET: download }],
  [/^\/api\/signatures$/, { GET: pull, POST: push }],
];

export function route(api: Api, request: IncomingMessage, path: string): Reply | Promise<Reply> {
  for (const [pattern, handlers] of ROUTES) {
    const match = pattern.exec(path);
    if (match === null) continue;
    const handler: Handler | undefined = handlers[request.method ?? ''];
    const allow = Object.keys(handlers).join(', ');
    if (handler === undefined) throw new Refusal(405, 'usage', `That address takes ${allow}`, { allow });
    return handler(api, request, ...match.slice(1));
  }
  throw new Refusal(404, 'not-found', 'There is nothing at that address');
}
