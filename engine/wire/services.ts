import type { Services } from '../protocol/services.ts';

/** The driver's services. Each answer is kept, but for input, and for compiled code, which the loader keeps. */
export function cachedServices(fetch: (name: keyof Services, argument: unknown) => unknown): Services {
  const kept = <Name extends keyof Services>(name: Name): Services[Name] => {
    const answers = new Map<unknown, unknown>();
    return ((argument: unknown) => {
      if (!answers.has(argument)) answers.set(argument, fetch(name, argument));
      return answers.get(argument);
    }) as Services[Name];
  };
  return {
    program: kept('program'),
    entry: kept('entry'),
    read: kept('read'),
    list: kept('list'),
    variable: kept('variable'),
    variableNames: kept('variableNames'),
    execute: kept('execute'),
    site: kept('site'),
    input: (range) => fetch('input', range) as string,
    compile: (unit) => fetch('compile', unit) as ReturnType<Services['compile']>,
  };
}
