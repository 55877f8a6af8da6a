import { setTimeout as sleep } from 'node:timers/promises';

globalThis.fetch = async (url) => {
  await sleep(Math.random() * 20);
  return Response.json({ url });
};
const seen = [];
await Promise.all(
  ['a', 'b'].map(async (url) => {
    const reply = await (await fetch(url)).json();
    seen.push(reply.url);
  }),
);
console.log(seen.join(' '));
