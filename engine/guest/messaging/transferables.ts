import type { PortId } from '../../protocol/names.ts';
import type { Description, Movable } from '../core/resource.ts';

// What a clone can transfer besides ArrayBuffers. A port sends clones and a clone carries ports, so cloning knows these
// objects only through this file.

export interface PortClass {
  is(value: unknown): value is object;
  isOpen(port: object): boolean;
  /** Gives a port up for transfer. Its queued messages travel with it, and the object that stays behind closes. */
  surrender(port: object): PortId;
  /** The object for a port that has arrived. */
  adopt(id: PortId): object;
}

/** Filled in by MessagePort. */
export const portClass = {} as PortClass;

let movables: readonly Movable[] = [];

/** Says which other objects can be transferred. Called once, before any program runs. */
export function defineMovables(kinds: readonly Movable[]): void {
  movables = kinds;
}

export function movableOf(value: unknown): Movable | undefined {
  return movables.find((kind) => kind.is(value));
}

export function rebuildMovable(description: Description): object {
  return (movables.find(({ tags }) => tags.includes(description.as)) as Movable).rebuild(description);
}
