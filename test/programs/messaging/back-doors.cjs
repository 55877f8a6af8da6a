// Routes by which native code reads a view. A worker wrote the bytes, so a read that is missed shows zeros.
const crypto = require('node:crypto');
const querystring = require('node:querystring');
const { Readable } = require('node:stream');
const { format } = require('node:util');
const { Worker } = require('node:worker_threads');

const memory = new SharedArrayBuffer(512);
let used = 0;
const view = () => new Uint8Array(memory, 16 * used++, 16);

function joined() {
  const stream = new Readable({ read() {} });
  stream.push(view());
  stream.push(view());
  return stream.read(20).toString();
}

const fill = "new Uint8Array(require('node:worker_threads').workerData).fill(97)";
new Worker(fill, { eval: true, workerData: memory }).on('exit', () => {
  console.log(...Array.prototype[Symbol.iterator].call(view()));
  console.log(new Map([view()]), Object.fromEntries([view()]));
  console.log(new crypto.Cipheriv('aes-128-ecb', view(), null).final('hex'));
  console.log(format('%j', view()), querystring.stringify(view()), String.raw({ raw: view() }));
  console.log('%j', view());
  console.log(joined());
});
