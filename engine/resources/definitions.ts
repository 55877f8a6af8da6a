import { resourceUseOf } from '../protocol/kinds.ts';
import type { Request } from '../protocol/request.ts';
import { type Definition, ResourceList, type Traits } from '../protocol/resource.ts';
import { FILES } from './files/definition.ts';
import { NETWORK } from './net/definition.ts';
import { PROCESSES } from './process/definition.ts';
import { SERVICES } from './service/definition.ts';

export const DEFINITIONS = new ResourceList<Definition>(FILES, NETWORK, SERVICES, PROCESSES);

/** Undefined unless the request is a call on a resource, blocking or in the background. */
export function traitsOf(request: Request | undefined): Traits | undefined {
  const use = resourceUseOf(request);
  return use && DEFINITIONS.get(use.resource).traits(use.call);
}
