import type { GuestResource } from '../guest/core/resource.ts';
import { fileGuest } from './files/guest/index.ts';
import { netGuest } from './net/guest/index.ts';
import { processGuest } from './process/guest/index.ts';
import { serviceGuest } from './service/guest/index.ts';

/** The resources whose Node API a host gives to programs. */
export const GUEST_RESOURCES: readonly GuestResource[] = [fileGuest, netGuest, serviceGuest, processGuest];
