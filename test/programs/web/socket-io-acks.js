import { once } from 'node:events';
import { createServer } from 'node:http';
import { Server } from 'socket.io';
import { io } from 'socket.io-client';

const http = createServer().listen(0, '127.0.0.1');
await once(http, 'listening');
const server = new Server(http);
server.on('connection', (socket) => socket.on('double', (value, ack) => ack(2 * value)));
const client = io(`http://127.0.0.1:${http.address().port}`);
console.log((await Promise.all([1, 2].map((value) => client.emitWithAck('double', value)))).join(' '));
client.close();
await server.close();
