import axios from 'axios';
import Fastify from 'fastify';

const app = Fastify();
const schema = { response: { 200: { type: 'object', properties: { id: { type: 'string' } } } } };
app.get('/users/:id', { schema }, async ({ params }) => ({ id: params.id, hidden: true }));
const url = await app.listen({ port: 0 });
const responses = await Promise.all([1, 2].map((id) => axios.get(`${url}/users/${id}`, { proxy: false })));
console.log(JSON.stringify([...responses.map(({ data }) => data), (await app.inject('/users/3')).json()]));
await app.close();
