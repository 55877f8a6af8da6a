import { onReset } from './link.ts';

let run = 0;

onReset(() => {
  run++;
});

/** A value that is made at most once in each run, when first needed. It costs a run that does not use it nothing. */
export function perRun<Value>(make: () => Value): (() => Value) & { readonly made: () => boolean } {
  let madeIn = -1;
  let value: Value;
  const get = (): Value => {
    if (madeIn !== run) {
      value = make();
      madeIn = run;
    }
    return value;
  };
  return Object.assign(get, { made: () => madeIn === run });
}
