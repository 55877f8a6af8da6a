// The script of a live host: it installs the guest, and runs one thread after another.
import { setImmediate } from 'node:timers';
import { workerData } from 'node:worker_threads';
import { hooks } from '../../../guest/core/hooks.ts';
import { host, loadProgram } from '../../../guest/core/link.ts';
import { installGlobals } from '../../../guest/host/globals.ts';
import { runThread } from '../../../guest/host/thread.ts';
import { live } from '../../../guest/memory/traffic.ts';
import type { SiteId } from '../../../protocol/source.ts';
import { cachedServices } from '../../../wire/services.ts';
import { needsTable } from '../../modelled/quantum-meter.ts';
import { HostState } from '../control-block.ts';
import type { HostSetup } from '../messages.ts';
import { Channel } from './channel.ts';
import { NativeBuffers } from './native-buffers.ts';
import { LiveThread } from './thread.ts';
import { addSites, installWindows } from './windows.ts';

const setup = workerData as HostSetup;
const { settings } = setup;
const channel = new Channel(setup);
const buffers = new NativeBuffers(settings.mode === 'turns', needsTable(settings) ? settings.grain : undefined);
const covered = new Map<SiteId, boolean>();

function covers(site: SiteId): boolean {
  if (!covered.has(site)) covered.set(site, channel.ask('covers', site) as boolean);
  return covered.get(site) === true;
}

function install(): void {
  const services = cachedServices((name, argument) => channel.ask(name, argument));
  host.services = {
    ...services,
    input: (range) => channel.call({ type: 'input', range }).answer as string,
    compile(unit) {
      const compilation = services.compile(unit);
      addSites(channel.ask('siteCount', null) as number);
      return compilation;
    },
  };
  live.owner = buffers;
  installGlobals();
  installWindows(buffers, settings);
}

function serve(): void {
  for (let clean = true; clean; ) {
    const { thread, number, launch, attached } = channel.nextThread();
    loadProgram();
    buffers.begin(attached ? channel.attachments.take() : []);
    const running = new LiveThread(setup, number, channel, buffers, setup.guarded ? covers : undefined);
    hooks.checkTicks = running.checkTicks;
    clean = runThread(thread, launch, running.link);
    if (running.broken) channel.ask('overflowed', thread);
    channel.attachments.discard();
    channel.control.setState(setup.host, clean ? HostState.idle : HostState.tainted);
  }
}

// From a task of its own, so that no microtask or `nextTick` callback is under way.
setImmediate(() => {
  try {
    install();
    serve();
  } catch (error) {
    channel.ask('crashed', (error as Error)?.stack ?? String(error));
  }
});
