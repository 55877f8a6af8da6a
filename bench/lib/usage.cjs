// Preloaded into a process, it reports on descriptor 3 what the whole process used.
const { writeSync } = require('node:fs');

if (require('node:worker_threads').isMainThread) {
  process.on('exit', () => writeSync(3, JSON.stringify(process.resourceUsage())));
}
