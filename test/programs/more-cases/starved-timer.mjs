let ready = false;
setTimeout(() => {
  ready = true;
}, 20);
while (!ready) await Promise.resolve();
