const { readFileSync } = require('node:fs');
const https = require('node:https');
const net = require('node:net');
const { Duplex } = require('node:stream');
const tls = require('node:tls');
const { event, listen, run, text } = require('./parts.cjs');

// The keys were made for these tests, and protect nothing.
const pem = (name) => readFileSync(`${__dirname}/keys/${name}.pem`);
const [key, ca] = [pem('key'), pem('ca')];
const identity = { key, cert: pem('localhost') };
const trust = { ca, servername: 'localhost' };

/** What each end makes of one connection. */
async function meet(serverOptions, clientOptions, see = () => 'secure') {
  const server = tls.createServer({ ...identity, ...serverOptions });
  const client = tls.connect({ ...(await listen(server)), ...trust, ...clientOptions });
  const seen = await Promise.all([
    new Promise((resolve) => {
      server.on('tlsClientError', ({ code }) => resolve(code));
      server.on('secureConnection', (socket) => {
        resolve(see(socket));
        socket.end('hello');
      });
    }),
    new Promise((resolve) => client.on('error', ({ code }) => resolve(code)).once('data', () => resolve(see(client)))),
  ]);
  server.close();
  return seen;
}

const peerName = (socket) => [socket.authorized, socket.getPeerCertificate().subject?.CN];

function duplexPair() {
  const ends = [1, 0].map(
    (other) =>
      new Duplex({
        read() {},
        write: (chunk, _, done) => done(null, ends[other].push(chunk)),
        final: (done) => done(null, ends[other].push(null)),
      }),
  );
  return ends;
}

run({
  async https() {
    const server = https.createServer(identity, (request, response) => request.pipe(response));
    const at = await listen(server);
    const response = await event(
      https.request({ ...at, ...trust, method: 'POST', agent: false }).end('sent'),
      'response',
    );
    const seen = [response.socket.getProtocol(), response.socket.getPeerCertificate(true).issuerCertificate.subject.CN];
    seen.push(await text(response));
    seen.push(await fetch(`https://${at.host}:${at.port}`).catch((error) => error.cause.code));
    server.close();
    return seen;
  },
  'an unknown issuer': () => meet({}, { ca: undefined }),
  'an unknown issuer that is let pass': () =>
    meet({ ca }, { ca: undefined, rejectUnauthorized: false }, (socket) => socket.authorizationError),
  'a wrong name': () => meet({}, { servername: 'other.localhost' }),
  async NODE_TLS_REJECT_UNAUTHORIZED() {
    process.env.NODE_TLS_REJECT_UNAUTHORIZED = '0';
    const seen = await meet({}, { servername: 'other.localhost' });
    delete process.env.NODE_TLS_REJECT_UNAUTHORIZED;
    return seen;
  },
  SNI() {
    const context = tls.createSecureContext({ key, cert: pem('other.localhost') });
    const SNICallback = (_, done) => setImmediate(done, null, context);
    return meet({ SNICallback }, { servername: 'other.localhost' }, (socket) => [
      socket.servername,
      ...peerName(socket),
    ]);
  },
  ALPN: () => meet({ ALPNProtocols: ['b', 'a'] }, { ALPNProtocols: ['a', 'b'] }, (socket) => socket.alpnProtocol),
  'no common protocol': () => meet({ ALPNProtocols: ['a'] }, { ALPNProtocols: ['b'] }),
  'an older version': () => meet({ maxVersion: 'TLSv1.2' }, {}, (socket) => socket.getProtocol()),
  'no common version': () => meet({ minVersion: 'TLSv1.3' }, { maxVersion: 'TLSv1.2' }),
  'a client certificate': () => meet({ ca, requestCert: true }, { key, cert: pem('client') }, peerName),
  'no client certificate': () => meet({ ca, requestCert: true }, {}),
  'an optional client certificate': () => meet({ ca, requestCert: true, rejectUnauthorized: false }, {}, peerName),
  async 'over a socket that has been used'() {
    const server = net.createServer((socket) =>
      socket.once('data', () => {
        socket.write('go');
        const secure = new tls.TLSSocket(socket, { ...identity, isServer: true });
        secure.once('data', (data) => secure.end(data));
      }),
    );
    const socket = net.connect(await listen(server));
    socket.write('start');
    await event(socket, 'data');
    server.close();
    const client = tls.connect({ socket, ...trust });
    client.write('secret');
    return text(client);
  },
  'over a Duplex'() {
    const [near, far] = duplexPair();
    tls.createServer(identity, (socket) => socket.once('data', (data) => socket.end(data))).emit('connection', far);
    const client = tls.connect({ socket: near, ...trust });
    client.write('secret');
    return text(client);
  },
});
