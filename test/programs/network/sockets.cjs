const dns = require('node:dns');
const fs = require('node:fs');
const net = require('node:net');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { event, listen, run, text } = require('./parts.cjs');

/** The two ends of one connection. */
async function pair(options = {}) {
  const server = net.createServer(options);
  const client = net.connect({ ...(await listen(server)), ...options });
  const [accepted] = await Promise.all([event(server, 'connection'), event(client, 'connect')]);
  server.close();
  return [client, accepted];
}

run({
  async 'half-close'() {
    const [client, server] = await pair({ allowHalfOpen: true });
    client.end('question');
    const asked = await text(server);
    const states = [server.readyState, server.remotePort === client.localPort];
    server.end(`${asked}?`);
    return [states, await text(client), client.bytesRead, client.bytesWritten];
  },
  async reset() {
    const [client, server] = await pair();
    client.resetAndDestroy();
    const { code, syscall } = await event(server.resume(), 'error');
    return [code, syscall];
  },
  async 'back-pressure'() {
    const [client, server] = await pair();
    const chunk = Buffer.alloc(2 ** 20);
    let sent = chunk.length;
    for (client.write(chunk); client.writableLength === 0; client.write(chunk)) sent += chunk.length;
    server.resume();
    await event(client, 'drain');
    await Promise.all([event(client.end().resume(), 'close'), event(server, 'close')]);
    return server.bytesRead === sent;
  },
  async 'connections are accepted in order'() {
    const server = net.createServer();
    const at = await listen(server);
    const accepted = [];
    server.on('connection', (socket) => accepted.push(socket.end().remotePort) === 3 && server.close());
    const ports = [0, 1, 2]
      .map(() => net.connect(at).resume())
      .map((client) => event(client, 'connect').then(() => client.localPort));
    await event(server, 'close');
    return (await Promise.all(ports)).map((port) => accepted.indexOf(port));
  },
  async 'an immediate comes between two reads of one socket'() {
    const [client, server] = await pair();
    const order = [];
    client.on('data', () => setImmediate(() => order.push('immediate'))).on('end', () => order.push('end'));
    server.resume().end('x');
    await event(client, 'close');
    return order;
  },
  async timeout() {
    const [client, server] = await pair();
    await event(client.setTimeout(5), 'timeout');
    const state = client.readyState;
    for (const socket of [client, server]) socket.destroy();
    return state;
  },
  async 'ports that are taken or closed'() {
    const server = net.createServer();
    const at = await listen(server);
    const listening = await event(net.createServer().listen(at), 'error');
    const binding = await event(net.connect({ ...at, localPort: at.port }), 'error');
    server.close();
    return [listening, binding]
      .map(({ code, syscall }) => `${syscall} ${code}`)
      .concat((await event(net.connect(at), 'error')).code);
  },
  async 'Unix sockets'() {
    const folder = fs.mkdtempSync(join(tmpdir(), 'heddle-'));
    const path = join(folder, 'a.sock');
    const seen = [(await event(net.connect(path), 'error')).code];
    const server = net.createServer((socket) => socket.end('hello')).listen(path);
    seen.push(await text(net.connect(path)), (await event(net.createServer().listen(path), 'error')).code);
    seen.push(fs.existsSync(path));
    await event(server.close(), 'close');
    seen.push(fs.existsSync(path));
    fs.rmdirSync(folder);
    return seen;
  },
  async localhost() {
    const server = net.createServer((socket) => socket.end(socket.localAddress));
    const { port } = await listen(server);
    const seen = [await dns.promises.lookup('localhost', 4), await text(net.connect(port, 'localhost'))];
    server.close();
    return seen;
  },
  async 'a listener that throws'() {
    const [client, server] = await pair();
    server.resume().end('x');
    client.on('data', () => {
      throw new Error('thrown');
    });
    const [{ message }] = await Promise.all([event(process, 'uncaughtException'), event(client, 'close')]);
    return message;
  },
});
