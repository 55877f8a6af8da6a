import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Low } from 'lowdb';
import { JSONFile } from 'lowdb/node';

const folder = await mkdtemp(join(tmpdir(), 'lowdb-'));
const file = join(folder, 'db.json');
const db = new Low(new JSONFile(file), { posts: [] });

await Promise.all([1, 2, 3].map((id) => sleep(id).then(() => db.update(({ posts }) => posts.push(id)))));
console.log(JSON.parse(await readFile(file, 'utf8')).posts.join(' '));
await rm(folder, { recursive: true });
