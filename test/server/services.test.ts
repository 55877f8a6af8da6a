import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { hasRedis, startRedis } from '../../scripts/services.mjs';
import { heddle } from '../heddle.ts';
import { at, serveFiles } from './client.ts';

const APP = String.raw`
import assert from 'node:assert';
import { once } from 'node:events';
import { connect } from 'node:net';
const call = async (socket, ...words) => {
  socket.write('*' + words.length + '\r\n' + words.map((word) => '$' + word.length + '\r\n' + word + '\r\n').join(''));
  return String(await once(socket, 'data')).trim();
};
const sockets = [0, 1].map(() => connect(Number(process.argv[2]), '127.0.0.1'));
for (const socket of sockets) assert.equal(await call(socket, 'AUTH', 'open-sesame'), '+OK');
await call(sockets[0], 'DEL', 'n');
const counts = await Promise.all(sockets.map((socket) => call(socket, 'INCR', 'n')));
for (const socket of sockets) socket.destroy();
assert.deepEqual(counts, [':1', ':2']);
`;

test.skipIf(!hasRedis)(
  'a package opens and steps with no service, and branches only once that is allowed',
  async () => {
    const { port, stop } = await startRedis('--requirepass', 'open-sesame');
    onTestFinished(stop);
    const { api, states, folder } = await serveFiles({ 'app.mjs': APP });
    const flags = ['--connect', `localhost:${port}`, '--simulations', '50', '--json', '--', String(port)];
    const [bug] = heddle(['explore', 'app.mjs', ...flags], { cwd: folder }).json.bugs;
    await api.openPackage({ name: 'bug.heddle', bytes: new Uint8Array(readFileSync(join(folder, bug.package))) });
    const { generation, workspace, runs } = (await api.hello({})).session;
    expect(workspace).toMatchObject({ services: [`localhost:${port}`], isConnected: false });
    await api.trust({ generation });

    const [{ id: run, steps }] = runs;
    const choices = await Promise.all(
      Array.from({ length: steps }, (_, step) => api.choices({ run, cursor: at(step) })),
    );
    const { rows } = await api.steps({ run, indices: Array.from({ length: steps }, (_, index) => index) });
    // The second client's INCR, which overtook the first's.
    const step = rows.findIndex(({ text }) => /INCR n → 1/.test(text));
    const change = { type: 'move', step, actor: 'main/effect service main:1' } as const;
    expect(choices[step].moves.map(({ actor }) => actor)).toContain(change.actor);
    expect((await api.inspect({ run, cursor: at(change.step), watches: [] })).frames).toBeDefined();
    await expect(api.branch({ run, change, from: at(0) })).rejects.toThrow(/needs the real localhost/);

    await api.allowServices({ generation, reset: '', password: 'open-sesame' });
    const branch = await api.branch({ run, change, from: at(0) });
    expect(states.at(-1)?.runs.find(({ id }) => id === branch.run)?.status).toBe('ok');
    await stop();
    const bytes = await api.packageBytes({ runs: [branch.run], note: '' });
    writeFileSync(join(folder, 'branch.heddle'), bytes);
    expect(heddle(['replay', 'branch.heddle', '--json'], { cwd: folder }).json.status).toBe('ok');
  },
);
