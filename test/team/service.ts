// A team service for a test, and a client for it.
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { folderWith } from '../heddle.ts';
import { programText, startHeddle, until } from './processes.ts';

export const COUNTER = programText('counter.mjs');

/** It loses updates too, and only its output shows it. */
export const SILENT_COUNTER = COUNTER.replace(/^ *assert\.equal.*$/m, '');

export async function serve(flags: string[] = [], data = folderWith()) {
  const process = startHeddle(['serve', '--port', '0', '--data', data, '--rate', '100000', '--json', ...flags]);
  await until(() => process.stdout.endsWith('}\n'));
  const { url, tokenFile } = JSON.parse(process.stdout);
  expect(url, process.stdout).toBeDefined();
  const token = readFileSync(tokenFile, 'utf8').trim();
  const call = (path: string, options: object = {}) =>
    fetch(`${url}/api/${path}`, { headers: { authorization: `Bearer ${token}` }, ...options });
  const record = async (id: string) => (await call(`jobs/${id}`)).json();
  const submit = async (submission: object): Promise<string> => {
    const response = await call('jobs', { method: 'POST', body: JSON.stringify(submission) });
    expect(response.status).toBe(201);
    return (await response.json()).id;
  };
  const done = async (id: string) => {
    await until(async () => (await record(id)).state === 'done');
    return record(id);
  };
  return { process, url, token, data, fetch: call, record, submit, done };
}
