import type { GuestResource } from '../../../guest/core/resource.ts';
import { SERVICE, type ServiceArrival } from '../calls.ts';
import { receive } from './wire.ts';

/** It has no API of its own: the network's sockets use it. */
export const serviceGuest: GuestResource = {
  name: SERVICE,
  modules: {},
  globals: {},
  receive: (lane, value) => receive(lane, value as ServiceArrival),
};
