const { createHash } = require('node:crypto');
const http = require('node:http');
const { listen, run } = require('./parts.cjs');

const next = (target, type) => new Promise((resolve) => target.addEventListener(type, resolve, { once: true }));

/** Sends back each short frame, unmasked. */
function echoFrames(request, socket) {
  const key = `${request.headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
  const accept = createHash('sha1').update(key).digest('base64');
  socket.write(
    `HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`,
  );
  let input = Buffer.alloc(0);
  socket.on('data', (data) => {
    input = Buffer.concat([input, data]);
    if (input.length < 6 + (input[1] & 127)) return;
    const payload = input.subarray(6).map((byte, at) => byte ^ input[2 + (at % 4)]);
    socket[input[0] === 0x88 ? 'end' : 'write'](Buffer.from([input[0], payload.length, ...payload]));
    input = Buffer.alloc(0);
  });
}

run({
  async WebSocket() {
    const server = http.createServer().on('upgrade', echoFrames);
    const { host, port } = await listen(server);
    const socket = new WebSocket(`ws://${host}:${port}`);
    await next(socket, 'open');
    server.close();
    socket.send('hello');
    const message = await next(socket, 'message');
    socket.close(4000, 'bye');
    const { code, reason, wasClean } = await next(socket, 'close');
    return [message instanceof MessageEvent, message.data, code, reason, wasClean];
  },
  async 'the events of a port'() {
    const { port1, port2 } = new MessageChannel();
    port1.postMessage(1);
    const message = await next(port2, 'message');
    port2.close();
    return message instanceof MessageEvent;
  },
  async EventSource() {
    if (typeof EventSource === 'undefined') return 'absent';
    const server = http.createServer(({ headers }, response) => {
      response.writeHead(200, { 'content-type': 'text/event-stream', connection: 'close' });
      response.end(`retry: 5\nid: 7\ndata: after ${headers['last-event-id']}\n\n`);
    });
    const { host, port } = await listen(server);
    const source = new EventSource(`http://${host}:${port}`);
    const seen = [(await next(source, 'message')).data, (await next(source, 'message')).data];
    source.close();
    server.close();
    return seen;
  },
});
