import { apply } from './native.ts';
import { type Method, replace } from './patch.ts';
import { type Layout, sharedLayout } from './region.ts';

export type SharedMethod<View> = (layout: Layout, view: View, args: unknown[], native: Method) => unknown;

/** Sends the calls whose `this` is a shared view to `shared`. */
export function onSharedView<View>(owner: object, key: PropertyKey, shared: SharedMethod<View>): void {
  replace(owner, key, (native) => {
    const { method } = {
      method(this: unknown, ...args: unknown[]): unknown {
        const layout = sharedLayout(this);
        return layout ? shared(layout, this as View, args, native) : apply(native, this, args);
      },
    };
    return method;
  });
}
