// Programs with child processes, and all that each can print. `child` is the source of child.cjs.

interface ProcessProgram {
  main: string;
  child?: string;
  outcomes: string[];
}

export const PRELUDE = `const cp = require('node:child_process'), fs = require('node:fs'), net = require('node:net');
const { once } = require('node:events'); const NODE = process.execPath, CHILD = __dirname + '/child.cjs';\n`;

export const PROGRAMS: Record<string, ProcessProgram> = {
  'a child has its own pid, arguments, environment and folder': {
    main: `const child = cp.fork(CHILD, ['a b'], { env: { ONLY: '1' }, cwd: '/' });
      child.on('message', ({ pid, ppid, ...rest }) => console.log(pid === child.pid, ppid === process.pid, JSON.stringify(rest)));`,
    child: `process.send({ pid: process.pid, ppid: process.ppid, args: process.argv.slice(2), env: process.env, cwd: process.cwd(),
      isMain: require('node:worker_threads').isMainThread && require.main === module });`,
    outcomes: ['true true {"args":["a b"],"env":{"ONLY":"1"},"cwd":"/","isMain":true}'],
  },
  'an only child is read before its exit, and can be signalled until then': {
    main: `const child = cp.spawn(NODE, ['-p', '1 + 1']); let out = '';
      child.stdout.on('data', (data) => { out += data; process.kill(child.pid, 0); });
      child.on('exit', () => console.log(JSON.stringify(out)));`,
    outcomes: ['"2\\n"'],
  },
  'beside another child, exit can come before the output, and close cannot': {
    main: `cp.spawn(NODE, ['-e', '0'], { stdio: 'ignore' }); const child = cp.spawn(NODE, ['-p', '1 + 1']); let out = '', atExit;
      child.stdout.on('data', (data) => { out += data; });
      child.on('exit', () => { atExit = out; }).on('close', () => console.log(JSON.stringify([atExit, out])));`,
    outcomes: ['["2\\n","2\\n"]', '["","2\\n"]'],
  },
  'the output of two processes interleaves': {
    main: `for (const name of ['a', 'b']) cp.spawn(NODE, ['-e', 'process.stdout.write(process.argv[1]); process.stdout.write("1")', name], { stdio: 'inherit' });`,
    outcomes: ['a1b1', 'b1a1', 'ab11', 'ba11'],
  },
  'standard input is a pipe': {
    main: `const child = cp.execFile(NODE, [CHILD], (error, out) => console.log(error, out)); child.stdin.end('x'.repeat(300000));`,
    child: `let size = 0; process.stdin.on('data', (data) => { size += data.length; }).on('end', () => process.stdout.write(String(size)));`,
    outcomes: ['null 300000'],
  },
  'process.exit loses what a full pipe has not taken': {
    main: `const { stdout } = cp.spawnSync(NODE, ['-e', 'process.stdout.write("x".repeat(900000)); process.exit()']); console.log(stdout.length < 900000);`,
    outcomes: ['true'],
  },
  'the blocking forms': {
    main: `const { status, stdout, stderr } = cp.spawnSync(NODE, [CHILD], { input: 'in', encoding: 'utf8' }); console.log(status, stdout, stderr);
      console.log(cp.execSync('A=1 "$N" -p "process.env.A + os.EOL.length" 2>&1', { env: { N: NODE } }).toString().trim());`,
    child: `fs.writeSync(1, fs.readFileSync(0, 'utf8').toUpperCase()); process.stderr.write('err'); process.exitCode = 3;`,
    outcomes: ['3 IN err\n11'],
  },
  'a blocking call times out, and no timer runs meanwhile': {
    main: `setTimeout(() => console.log('timer'), 1);
      const { error, signal } = cp.spawnSync(NODE, ['-e', 'setInterval(() => {}, 9000)'], { timeout: 300 }); console.log(error.code, signal);`,
    outcomes: ['ETIMEDOUT SIGTERM\ntimer'],
  },
  'a command that does not exist': {
    main: `cp.spawn('no-such-command').on('error', (error) => console.log(error.code)).on('close', (code) => {
      console.log(code); cp.exec('no-such-command', (error, _, stderr) => console.log(error.code, /not found/.test(stderr))); });`,
    outcomes: ['ENOENT\n-2\n127 true'],
  },
  'an uncaught error ends only the child': {
    main: `cp.execFile(NODE, [CHILD], (error, _, stderr) => console.log(error.code, stderr.includes('Error: boom')));`,
    child: `throw new Error('boom');`,
    outcomes: ['1 true'],
  },
  'a signal kills a child that has no listener yet': {
    main: `const child = cp.fork(CHILD); child.on('exit', (...end) => console.log(...end)); child.kill();`,
    child: `const timer = setInterval(() => {}, 9000); process.on('SIGTERM', () => { clearInterval(timer); process.exitCode = 7; });`,
    outcomes: ['null SIGTERM', '7 null'],
  },
  'a child signals its parent, and is gone once it is reaped': {
    main: `const child = cp.fork(CHILD); process.on('SIGUSR2', () => child.kill('SIGKILL')); child.send('go');
      child.on('exit', () => { try { process.kill(child.pid, 0); } catch (error) { console.log(error.code); } });`,
    child: `process.once('message', () => process.kill(process.ppid, 'SIGUSR2')); setInterval(() => {}, 9000);`,
    outcomes: ['ESRCH'],
  },
  'a detached group is killed whole, and its pipe closes': {
    main: `const child = cp.spawn(NODE, [CHILD], { detached: true });
      child.stdout.once('data', () => process.kill(-child.pid, 'SIGKILL')); child.on('close', (_, signal) => console.log(signal));`,
    child: `cp.spawn(NODE, ['-e', 'console.log("up"); setInterval(() => {}, 9000)'], { stdio: 'inherit' });`,
    outcomes: ['SIGKILL'],
  },
  'a write to a pipe that the parent has closed fails': {
    main: `const child = cp.spawn(NODE, [CHILD], { stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
      child.stdout.destroy(); child.send('go'); child.on('message', (code) => console.log(code));`,
    child: `process.once('message', () => process.stdout.on('error', (error) => process.send(error.code)).write('x'));`,
    outcomes: ['EPIPE'],
  },
  'a child that goes on logging to a closed pipe dies of it': {
    main: `cp.spawn(NODE, ['-e', 'setInterval(() => console.log(1), 200)']).on('exit', (code) => console.log(code)).stdout.destroy();`,
    outcomes: ['1'],
  },
  'a warning that is turned off is not printed': {
    main: `const warn = 'process.emitWarning("old", "DeprecationWarning")';
      const said = (...args) => cp.spawnSync(NODE, args).stderr.includes('old');
      console.log(said('-e', warn), said('--no-warnings', '-e', warn), said('-e', 'process.noDeprecation = true;' + warn));`,
    outcomes: ['true false false'],
  },
  'a parent goes on writing where its child left off': {
    main: `const fd = fs.openSync('log', 'w'); cp.spawnSync(NODE, ['-p', '1'], { stdio: ['ignore', fd, fd] });
      fs.writeSync(fd, 'parent'); console.log(fs.readFileSync('log', 'utf8'));`,
    outcomes: ['1\nparent'],
  },
  'messages keep their order, and advanced ones their types': {
    main: `const child = cp.fork(CHILD, { serialization: 'advanced' }); child.send(new Map([[1, 2n]])); child.send('bye');
      child.on('message', (message) => console.log(message)).on('disconnect', () => console.log('gone'));`,
    child: `process.on('message', (message) => message === 'bye' ? process.disconnect() : process.send(message));`,
    outcomes: ['Map(1) { 1 => 2n }\ngone'],
  },
  'one child is piped into another': {
    main: `const second = cp.spawn(NODE, ['-e', 'process.stdin.pipe(process.stdout)'], { stdio: ['pipe', 'inherit', 'inherit'] });
      cp.spawn(NODE, ['-p', '"through"'], { stdio: ['ignore', second.stdin, 'inherit'] }).on('exit', () => second.stdin.end());`,
    outcomes: ['through'],
  },
  'a connection is handed to a child': {
    main: `const child = cp.fork(CHILD);
      const server = net.createServer({ pauseOnConnect: true }, (socket) => child.send('take', socket)).listen(0, '127.0.0.1', async () => {
        const client = net.connect(server.address().port, '127.0.0.1'); client.write('hello');
        console.log(String(await client.toArray())); server.close(() => child.disconnect()); });`,
    child: `process.on('message', (_, socket) => socket.once('data', (data) => socket.end(String(data).toUpperCase())));`,
    outcomes: ['HELLO'],
  },
  'a connection is sent back, and each process that reads it finds its end': {
    main: `const child = cp.fork(CHILD);
      child.on('message', (_, socket) => socket.on('close', () => { console.log('closed'); child.disconnect(); }).end('back').resume());
      const server = net.createServer({ pauseOnConnect: true }, (socket) => { server.close(); child.send('take', socket); })
        .listen(0, '127.0.0.1', () => net.connect(server.address().port, '127.0.0.1').resume());`,
    child: `process.on('message', (_, socket) => process.send('yours', socket, { keepOpen: true }));`,
    outcomes: ['closed'],
  },
  'a listening server is handed to a child': {
    main: `const child = cp.fork(CHILD);
      const server = net.createServer().listen(0, '127.0.0.1', async () => {
        const { port } = server.address(); child.send('take', server); await once(child, 'message'); server.close();
        console.log(String(await net.connect(port, '127.0.0.1').toArray())); child.kill(); });`,
    child: `process.on('message', (_, server) => { server.on('connection', (socket) => socket.end('child')); process.send('ready'); });`,
    outcomes: ['child'],
  },
  'lists, pipelines and built-ins of a shell': {
    main: `const line = 'echo a  "b  c" && false || cd / && pwd; echo x | "$N" -p "fs.readFileSync(0).length"; exit 3; echo no';
      cp.exec(line, { env: { N: NODE } }, (error, out) => console.log(error.code, JSON.stringify(out)));`,
    outcomes: ['3 "a b  c\\n/\\n2\\n"'],
  },
  'a script on standard input': {
    main: `console.log(cp.execFileSync(NODE, ['-', 'x'], { input: 'console.log(process.argv.slice(1), typeof require)' }).toString());`,
    outcomes: ["[ '-', 'x' ] function"],
  },
  'SIGCHLD reaches a listener': {
    main: `const timer = setInterval(() => {}, 9000); process.on('SIGCHLD', (name) => { console.log(name); clearInterval(timer); });
      cp.spawn(NODE, ['-e', '0'], { stdio: 'ignore' });`,
    outcomes: ['SIGCHLD'],
  },
  'an orphan has a new parent': {
    main: `cp.execFile(NODE, [CHILD], (_, out) => console.log(out));`,
    child: `const watch = 'const timer = setInterval(() => { if (process.ppid !== ' + process.pid + ') { console.log("orphan"); clearInterval(timer); } }, 50)';
      cp.spawn(NODE, ['-e', watch], { stdio: 'inherit' }).unref();`,
    outcomes: ['orphan'],
  },
  "a Worker's child signals the main process, which has a listener": {
    main: `const timer = setInterval(() => {}, 9000); process.on('SIGUSR2', () => { console.log('heard'); clearInterval(timer); });
      new (require('node:worker_threads').Worker)(CHILD);`,
    child: `cp.spawn(NODE, ['-e', 'process.kill(process.ppid, "SIGUSR2")'], { stdio: 'ignore' });`,
    outcomes: ['heard'],
  },
  ...Object.fromEntries(
    ['SCHED_RR', 'SCHED_NONE'].map((policy) => [
      `a cluster shares a port under ${policy}`,
      {
        main: `const cluster = require('node:cluster'), http = require('node:http');
          if (cluster.isWorker) http.createServer((_, response) => response.end('worker')).listen(0, '127.0.0.1');
          else (async () => {
            cluster.schedulingPolicy = cluster.${policy};
            const [[one], [two]] = await Promise.all([cluster.fork(), cluster.fork()].map((worker) => once(worker, 'listening')));
            const [response] = await once(http.get({ host: '127.0.0.1', port: one.port, agent: false }), 'response');
            console.log(one.port === two.port, String(await response.toArray())); cluster.disconnect(); })();`,
        outcomes: ['true worker'],
      },
    ]),
  ),
};
