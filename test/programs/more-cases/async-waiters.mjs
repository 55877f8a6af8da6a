const cell = new Int32Array(new SharedArrayBuffer(4));
const alive = setTimeout(() => {}, 1000);
const woken = [];
const waits = [1, 2, 3].map((name) => Atomics.waitAsync(cell, 0, 0).value.then(() => woken.push(name)));
Atomics.notify(cell, 0);
await Promise.all(waits);
clearTimeout(alive);
console.log(woken.join(' '));
