// What the programs here share. Each has one legal output, and runs its parts one after another.
const { once } = require('node:events');

exports.listen = async (server, host = '127.0.0.1') => {
  await once(server.listen(0, host), 'listening');
  return { host, port: server.address().port };
};

exports.text = async (stream) => {
  let text = '';
  stream.on('data', (chunk) => {
    text += chunk;
  });
  await once(stream, 'end');
  return text;
};

/** Unlike `once`, it does not reject at an error. */
exports.event = (emitter, name) => new Promise((resolve) => emitter.once(name, resolve));

exports.run = async (parts) => {
  for (const [name, part] of Object.entries(parts)) console.log(name, JSON.stringify(await part()));
  console.log('done');
};
