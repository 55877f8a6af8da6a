import assert from 'node:assert';
import { AsyncLocalStorage } from 'node:async_hooks';
import { stat } from 'node:fs';

const user = new AsyncLocalStorage();
let waiting;
// Callers that arrive during a load are called back in the context of the first.
function load(callback) {
  if (waiting) return void waiting.push(callback);
  waiting = [callback];
  stat('.', () => {
    const callbacks = waiting;
    waiting = undefined;
    for (const each of callbacks) each();
  });
}
const visit = (name) => user.run(name, () => load(() => assert.equal(user.getStore(), name)));
visit('first');
setTimeout(visit, 20, 'second');
