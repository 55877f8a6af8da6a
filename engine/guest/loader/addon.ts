import { refuse } from '../core/link.ts';
import { basename } from '../core/paths.ts';

/**
 * Stands in for the exports of a native addon. Packages load optional addons and pass their functions around without
 * ever calling them, so only a real use is refused.
 */
export function addonExports(path: string, name = ''): object {
  const use = (): never => refuse(`The native addon ${basename(path)}${name && ` (${name})`}`);
  return new Proxy(class {}, {
    get(_, key) {
      if (key === 'then' || key === '__esModule') return undefined;
      if (key === 'prototype') return Reflect.get(_, key);
      return typeof key === 'symbol' ? use() : addonExports(path, name ? `${name}.${key}` : key);
    },
    apply: use,
    construct: use,
    ownKeys: use,
    has: use,
  });
}
