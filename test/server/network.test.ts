import { expect, test } from 'vitest';
import { GLYPH } from '../../server/contract/timeline.ts';
import { at, serveFiles } from './client.ts';

const APP = `
const http = require('node:http');
const server = http.createServer((request, response) => response.end(request.url));
const get = (path) => new Promise((resolve) => {
  http.get({ host: '127.0.0.1', port: 3000, path, agent: false }, (response) => response.resume().on('end', resolve));
});
server.listen(3000, '127.0.0.1', () => Promise.all([get('/a'), get('/b')]).then(() => server.close()));
`;

test('requests have lanes and arrows, and one can be made to arrive before another', async () => {
  const { api, run, states } = await serveFiles({ 'app.js': APP });
  const id = await run('app.js');
  const { length, link, glyph, places } = await api.timeline({ run: id });
  const { rows } = await api.steps({ run: id, indices: Array.from({ length }, (_, index) => index) });
  const stepOf = (text: string): number => rows.findIndex((row) => row.text === text);
  const [sent, received, answered] = ['sends GET /a', 'receives GET /a', 'answers 200 "/a"'].map(stepOf);
  expect([glyph[sent], glyph[received], link[received]]).toEqual([GLYPH.post, GLYPH.receive, sent]);
  expect([rows[received].label, places]).toEqual(['GET /a', ['port 3000']]);

  const { tasks, stepTasks } = await api.tasks({ run: id, thread: 'main' });
  const laneOf = (step: number) => tasks.find((task) => task.id === stepTasks[step])?.name;
  expect([received, answered, stepOf('receives GET /b')].map(laneOf)).toEqual(['GET /a', 'GET /a', 'GET /b']);
  expect(laneOf(stepOf('receives 200 "/a" for GET /a'))).toBe(laneOf(sent));

  const { targets } = await api.choices({ run: id, cursor: at(received) });
  const target = targets.find(({ value }) => value === 'GET /b');
  expect(await api.branch({ run: id, change: target.change, from: at(received) })).toMatchObject({ outcome: 'made' });
  expect(states.at(-1)?.runs[1].name).toBe('main gets GET /b');
});
