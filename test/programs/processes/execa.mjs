import assert from 'node:assert/strict';
import { execa, execaNode, execaSync } from 'execa';

const upper = 'process.stdin.on("data", (data) => process.stdout.write(String(data).toUpperCase()))';
const { stdout } = await execa('node', ['-p', '"one"']).pipe('node', ['-e', upper]);
assert.equal(stdout, 'ONE');

const failed = execaSync('node', ['-e', 'process.exit(3)'], { reject: false });
assert.equal(failed.exitCode, 3);

const slow = await execa('node', ['-e', 'setInterval(() => {}, 9000)'], { timeout: 500, reject: false });
assert.deepEqual([slow.timedOut, slow.signal], [true, 'SIGTERM']);

const child = execaNode(new URL('./echo-child.cjs', import.meta.url));
const { ipcOutput } = await child;
console.log(stdout, ipcOutput);
