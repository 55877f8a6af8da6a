import { perRun } from '../core/per-run.ts';
import { type Exports, type Fn, overlay } from './overlay.ts';

// Node keeps one registry of diagnostics channels for the whole host. A run's channels are registered under symbols of
// its own, so it meets no subscriber from an earlier run, and only the network's modules publish to it.

type Channels = typeof import('node:diagnostics_channel');

const TRACING_EVENTS = ['start', 'end', 'asyncStart', 'asyncEnd', 'error'];

const channels = perRun(() => new Map<unknown, ReturnType<Channels['channel']>>());

export const channelsModule = overlay<Channels>('diagnostics_channel', (node): Exports => {
  const channel = (name: string | symbol): ReturnType<Channels['channel']> => {
    if (typeof name !== 'string' && typeof name !== 'symbol') return node.channel(name);
    const found = channels().get(name) ?? Object.assign(node.channel(Symbol()), { name });
    channels().set(name, found);
    return found;
  };
  return {
    channel,
    hasSubscribers: (name: string) => channels().get(name)?.hasSubscribers ?? false,
    subscribe: (name: string, listener: Fn) => channel(name).subscribe(listener),
    unsubscribe: (name: string, listener: Fn) => channel(name).unsubscribe(listener),
    tracingChannel: (name: unknown) => {
      const parts = () =>
        Object.fromEntries(TRACING_EVENTS.map((event) => [event, channel(`tracing:${name}:${event}`)]));
      return (node.tracingChannel as Fn)(typeof name === 'string' ? parts() : name);
    },
  };
});

/** The same for modules that a host keeps between runs: each channel stands for the run's of that name. */
export function forwardingChannels(): Exports {
  const node = channelsModule() as unknown as Channels;
  const channel = (name: string): object => ({
    name,
    get hasSubscribers(): boolean {
      return channels.made() && node.hasSubscribers(name);
    },
    publish: (message: unknown) => channels().get(name)?.publish(message),
    runStores: (...args: Parameters<ReturnType<Channels['channel']>['runStores']>) =>
      node.channel(name).runStores(...args),
  });
  const tracingChannel = (name: string): object => {
    const parts = TRACING_EVENTS.map((event) => [event, channel(`tracing:${name}:${event}`)] as const);
    return {
      ...Object.fromEntries(parts),
      get hasSubscribers(): boolean {
        return parts.some(([, part]) => Reflect.get(part, 'hasSubscribers'));
      },
    };
  };
  return { ...node, channel, tracingChannel };
}
