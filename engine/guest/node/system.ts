import { host, refuse } from '../core/link.ts';
import { type Exports, once, overlay, refusals, subclass } from './overlay.ts';
import { environmentOverlay } from './process/environment.ts';
import { virtualProcess } from './process/process.ts';
import { inheritMissing } from './unknown.ts';

// What a program can learn about the machine. Nothing here may differ between two runs, or two computers.

const GIB = 2 ** 30;

const SYSTEM_NAMES: Readonly<Record<string, string>> = { darwin: 'Darwin', win32: 'Windows_NT', freebsd: 'FreeBSD' };

const MACHINES: Readonly<Record<string, string>> = { x64: 'x86_64', ia32: 'i686' };

/** A variable that the program itself has set. */
function assigned(name: string): string | undefined {
  return environmentOverlay().variables[name] || undefined;
}

function loopbackAddresses(): object[] {
  const common = { mac: '00:00:00:00:00:00', internal: true };
  const netmask = 'ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff';
  return [
    { address: '127.0.0.1', netmask: '255.0.0.0', family: 'IPv4', ...common, cidr: '127.0.0.1/8' },
    { address: '::1', netmask, family: 'IPv6', ...common, cidr: '::1/128', scopeid: 0 },
  ];
}

export const osModule = overlay<typeof import('node:os')>('os', (os) => {
  const { cpus, homedir, platform, runtime, tmpdir } = host.program;
  const windows = platform === 'win32';
  const arch = runtime?.arch ?? os.arch();
  const machine = arch === 'arm64' && platform === 'linux' ? 'aarch64' : (MACHINES[arch] ?? arch);
  const facts: Record<string, () => unknown> = {
    arch: () => arch,
    machine: () => (runtime === undefined ? os.machine() : machine),
    availableParallelism: () => cpus,
    cpus: () =>
      Array.from({ length: cpus }, () => ({
        model: 'Heddle virtual CPU',
        speed: 3000,
        times: { user: 0, nice: 0, sys: 0, idle: 0, irq: 0 },
      })),
    freemem: () => 8 * GIB,
    totalmem: () => 16 * GIB,
    getPriority: () => 0,
    setPriority: () => undefined,
    homedir: () => assigned(windows ? 'USERPROFILE' : 'HOME') ?? homedir,
    tmpdir: () => assigned(windows ? 'TEMP' : 'TMPDIR')?.replace(/(?<=[^:])[\\/]$/, '') ?? tmpdir,
    hostname: () => 'localhost',
    loadavg: () => [0, 0, 0],
    networkInterfaces: () => (host.model.hasNetwork ? { lo: loopbackAddresses() } : {}),
    platform: () => platform,
    type: () => SYSTEM_NAMES[platform] ?? 'Linux',
    release: () => (windows ? '10.0.22631' : platform === 'darwin' ? '24.0.0' : '6.0.0'),
    version: () => '#1',
    uptime: () => 3600 + virtualProcess().uptime(),
    userInfo: () => ({
      uid: virtualProcess().getuid?.() ?? -1,
      gid: virtualProcess().getgid?.() ?? -1,
      username: 'user',
      homedir,
      shell: windows ? null : '/bin/sh',
    }),
  };
  // Node lets these be used as values: `${os.tmpdir}`.
  for (const fact of Object.values(facts)) Object.assign(fact, { [Symbol.toPrimitive]: () => fact() });
  return { ...facts, EOL: windows ? '\r\n' : '\n', devNull: windows ? '\\\\.\\nul' : '/dev/null' };
});

export const ttyModule = overlay('tty', (tty) => ({
  isatty: () => false,
  ReadStream: subclass(tty.ReadStream, {}, () => refuse('tty.ReadStream')),
  WriteStream: subclass(tty.WriteStream, {}, () => refuse('tty.WriteStream')),
}));

/** The heap is the host's, and holds other runs' garbage: its figures are replaced by constants. */
function steady(figures: object): Exports {
  const value = (name: string): number => (/limit|available/.test(name) ? 4 * GIB : /size/.test(name) ? 2 ** 24 : 0);
  return Object.fromEntries(
    Object.entries(figures).map(([name, old]) => [name, typeof old === 'number' ? value(name) : old]),
  );
}

export const v8Module = overlay<typeof import('node:v8')>('v8', (v8) => ({
  ...refusals('v8', 'getHeapSnapshot writeHeapSnapshot setHeapSnapshotNearHeapLimit queryObjects setFlagsFromString'),
  ...refusals('v8', 'GCProfiler startCpuProfile startHeapProfile getCppHeapStatistics'),
  getHeapStatistics: () => steady(v8.getHeapStatistics()),
  getHeapCodeStatistics: () => steady(v8.getHeapCodeStatistics()),
  getHeapSpaceStatistics: () => v8.getHeapSpaceStatistics().map(steady),
  takeCoverage: () => {},
  stopCoverage: () => {},
  promiseHooks: refusals('v8.promiseHooks', 'onInit onSettled onBefore onAfter createHook'),
}));

const realNavigator = Object.getOwnPropertyDescriptor(globalThis, 'navigator');

const navigatorPrototype = once(() => {
  const prototype = {};
  inheritMissing('navigator', prototype, navigatorFacts(), realNavigator?.get?.call(globalThis) ?? {});
  return prototype;
});

export const navigatorGlobal = (): object => Object.setPrototypeOf(navigatorFacts(), navigatorPrototype());

function navigatorFacts(): object {
  const { cpus, platform } = host.program;
  return {
    hardwareConcurrency: cpus,
    language: 'en-US',
    languages: ['en-US'],
    platform: platform === 'darwin' ? 'MacIntel' : platform === 'win32' ? 'Win32' : 'Linux x86_64',
    userAgent: `Node.js/${virtualProcess().versions.node.split('.')[0]}`,
    locks: refusals('navigator.locks', 'request query'),
  };
}
