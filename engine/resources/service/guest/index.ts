import type { GuestResource } from '../../../guest/core/resource.ts';
import { SERVICE, type ServiceArrival, type ServiceCall } from '../calls.ts';
import { receive } from './wire.ts';

/** It has no API of its own: the network's sockets use it. */
export const serviceGuest: GuestResource = {
  name: SERVICE,
  modules: {},
  globals: {},
  replyLane: ({ socket }: ServiceCall) => socket,
  receive: (lane, value) => receive(lane, value as ServiceArrival),
};
