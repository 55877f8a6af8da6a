import assert from 'node:assert/strict';
import { pbkdf2 } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import express from 'express';
import request from 'supertest';

const users = new Map();
const app = express()
  .use(express.json())
  .post('/users', async ({ body: { name, password } }, response) => {
    if (users.has(name)) return response.sendStatus(409);
    users.set(name, await promisify(pbkdf2)(password, 'salt', 100, 16, 'sha256'));
    response.sendStatus(201);
  });

const signUp = async (password) => (await request(app).post('/users').send({ name: 'ada', password })).status;
const statuses = await Promise.all([signUp('one'), sleep(50).then(() => signUp('two'))]);
assert.deepEqual(statuses.sort(), [201, 409]);
