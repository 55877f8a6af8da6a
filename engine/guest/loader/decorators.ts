// What TypeScript's `experimentalDecorators` compile to calls of.

type Decorator = (...operands: unknown[]) => unknown;

export const decoratorHelpers = {
  /** Decorates a class, or with a `key` a member: a method if `descriptor` is null, and a field if it is undefined. */
  decorate(decorators: Decorator[], target: object, key?: PropertyKey, descriptor?: null): unknown {
    const innermostFirst = decorators.filter(Boolean).reverse();
    if (key === undefined) return innermostFirst.reduce<unknown>((result, next) => next(result) || result, target);
    const initial = descriptor === null ? Object.getOwnPropertyDescriptor(target, key) : undefined;
    const final = innermostFirst.reduce<unknown>((result, next) => next(target, key, result) || result, initial);
    if (final) Object.defineProperty(target, key, final);
    return final;
  },

  decorateParam:
    (index: number, decorator: Decorator) =>
    (target: object, key?: PropertyKey): void => {
      decorator(target, key, index);
    },

  decorateMetadata: (key: string, value: unknown): unknown =>
    (Reflect as { metadata?: Decorator }).metadata?.(key, value),
};
