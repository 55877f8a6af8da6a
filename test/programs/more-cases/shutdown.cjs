const service = setInterval(() => {}, 1000);
process.on('SIGTERM', (name) => {
  console.log(name);
  clearInterval(service);
});
process.kill(process.pid);
