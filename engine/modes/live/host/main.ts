// What a live host does with its life.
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
import { HostState } from '../board.ts';
import type { HostSetup } from '../messages.ts';
import { Channel } from './channel.ts';
import { NativeKeeper } from './keeper.ts';
import { LiveThread } from './thread.ts';
import { addSites, installWindows } from './windows.ts';

const setup = workerData as HostSetup;
const { settings } = setup;
const channel = new Channel(setup);
const keeper = new NativeKeeper(settings.mode === 'turns', needsTable(settings) ? settings.grain : undefined);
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
  live.owner = keeper;
  installGlobals();
  installWindows(keeper, settings);
}

function serve(): void {
  for (let clean = true; clean; ) {
    const { thread, number, launch, parcel } = channel.nextThread();
    loadProgram();
    keeper.begin(parcel ? channel.parcels.take() : []);
    const running = new LiveThread(setup, number, channel, keeper, setup.guarded ? covers : undefined);
    hooks.checkTicks = running.checkTicks;
    clean = runThread(thread, launch, running.link);
    if (running.broken) channel.ask('overflowed', thread);
    channel.parcels.discard();
    channel.board.setState(setup.host, clean ? HostState.idle : HostState.spoilt);
  }
}

// From a task of its own, so that no promise job or tick is under way.
setImmediate(() => {
  try {
    install();
    serve();
  } catch (error) {
    channel.ask('crashed', (error as Error)?.stack ?? String(error));
  }
});
