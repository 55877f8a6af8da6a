import { named } from '../../core/errors.ts';
import { host, onReset } from '../../core/link.ts';
import { watchModule } from '../../core/pristine.ts';
import { vetNamespace } from '../unknown.ts';
import { fineElapsed, wallClock } from './clock.ts';

interface Zoned {
  toPlainDateTime(): unknown;
  toPlainDate(): unknown;
  toPlainTime(): unknown;
}

interface Instant {
  toZonedDateTimeISO(zone: unknown): Zoned;
}

interface Temporal {
  readonly Instant: new (nanoseconds: bigint) => Instant;
  readonly Now: Record<string, (zone?: unknown) => unknown>;
}

const NS_PER_MS = 1_000_000n;

let last = 0n;

onReset(() => {
  last = 0n;
});

/** The millisecond is `Date`'s, so that the two agree. The rest is the fine clock's, so that no two are equal. */
function epochNanoseconds(): bigint {
  const whole = BigInt(wallClock()) * NS_PER_MS;
  const now = whole + (BigInt(Math.round(Math.abs(fineElapsed()) * 1e6)) % NS_PER_MS);
  last = now > last ? now : last + 1n;
  return last;
}

/** Puts `Temporal.Now` on the clock of `Date`, if this Node has it. The rest of Temporal is pure. */
export function installTemporal(): void {
  const temporal = Reflect.get(globalThis, 'Temporal') as Temporal | undefined;
  if (temporal === undefined) return;
  const { Instant, Now } = temporal;
  // The host is in the program's time zone, and this gives that zone's proper name.
  const { timeZoneId } = Now;
  const instant = (): Instant => new Instant(epochNanoseconds());
  const zoned = (zone: unknown = timeZoneId()): Zoned => instant().toZonedDateTimeISO(zone);
  const readings: Temporal['Now'] = {
    instant,
    zonedDateTimeISO: zoned,
    plainDateTimeISO: (zone) => zoned(zone).toPlainDateTime(),
    plainDateISO: (zone) => zoned(zone).toPlainDate(),
    plainTimeISO: (zone) => zoned(zone).toPlainTime(),
  };
  vetNamespace('Temporal', temporal);
  vetNamespace('Temporal.Now', Now);
  for (const [name, read] of Object.entries(readings)) {
    const real = Now[name];
    Now[name] = named(name, (...[zone]: unknown[]) => (host.model.vetsBuiltins ? read : real)(zone));
  }
  watchModule(temporal);
}
