import type { Bytes } from '../../../protocol/scalar.ts';
import { Aside } from './aside.ts';
import { type Block, PATIENCE_MS, UNTIL_RELEASED } from './dialect.ts';
import { AUTHENTICATION, encode, int32, int32At, Login, REQUEST, takeMessage } from './postgres-login.ts';
import type { Service } from './service.ts';

/** One of the program's sessions. */
export interface Backend {
  readonly owes: boolean;
  readonly isInTransaction: boolean;
}

export interface Account {
  readonly user: Bytes;
  readonly database: Bytes;
  readonly password: Bytes;
  readonly isSecure: boolean;
}

interface Activity {
  readonly waitsFor: string;
  readonly blockers: readonly number[];
}

/** How long a statement may take while Postgres says that it is at work, asleep, or waiting out a timeout. */
export const WORKING_MS = 60_000;

/** The settings by which a wait for a lock ends of itself. */
export const TIMEOUTS = /((?<!dead)lock|statement|transaction|session)_timeout/i;

const HAS_TIMEOUTS = `SELECT EXISTS (SELECT FROM pg_settings WHERE name ~ '${TIMEOUTS.source}' AND setting <> '0')
  OR EXISTS (SELECT FROM pg_db_role_setting WHERE setconfig::text ~ '${TIMEOUTS.source}')`;

const activityQuery = (pids: readonly number[]): string =>
  `SELECT concat_ws(';', p, coalesce((SELECT coalesce(wait_event, '') FROM pg_stat_get_activity(p)), '?'),
    pg_blocking_pids(p) || pg_safe_snapshot_blocking_pids(p)) FROM unnest('{${pids}}'::int[]) p`;

/** Postgres's own database, where a session is in the way of no `DROP DATABASE`. */
const NEUTRAL_DATABASE = 'postgres';

const PROTOCOL = 3 << 16;

/** A session of the gateway's own, which asks Postgres what the program's sessions are waiting for. */
export class PostgresMonitor {
  /** By process id. */
  readonly backends = new Map<number, Backend>();
  hasTimeouts = false;
  #account: Account | undefined;
  #aside: Aside | undefined;
  #opening: Promise<void> | undefined;
  #looking: Promise<Map<number, Activity> | undefined> | undefined;
  #isNeutral = true;
  /** A pooler, or a database that only speaks Postgres's protocol. */
  #isUseless = false;

  constructor(private readonly service: Service) {}

  /** Logs in as the program has, unless it is in already. */
  open(account: Account): Promise<void> {
    this.#account = account;
    if (this.#isUseless || this.#aside?.isClosed === false) return this.#opening ?? Promise.resolve();
    this.#opening ??= this.#open(account).finally(() => {
      this.#opening = undefined;
    });
    return this.#opening;
  }

  /** `working` if the statement is being carried out, and `unknown` if Postgres does not say. */
  async blockOf(pid: number): Promise<Block | 'working' | 'unknown'> {
    this.#looking ??= this.#look().finally(() => {
      this.#looking = undefined;
    });
    const activities = await this.#looking;
    const { waitsFor = '?', blockers = [] } = activities?.get(pid) ?? {};
    if (activities === undefined || waitsFor === '?') return 'unknown';
    if (waitsFor === 'PgSleep') return { leastMs: 0, patienceMs: WORKING_MS, complaint: 'has slept', isSleep: true };
    if (blockers.length === 0) return /^(ClientRead|Extension|BufferPin)$/.test(waitsFor) ? 'unknown' : 'working';
    const behind = new Set(blockers);
    for (const other of behind) for (const next of activities.get(other)?.blockers ?? []) behind.add(next);
    const stranger = [...behind].find((other) => !this.backends.has(other));
    if (stranger !== undefined) {
      const complaint = `has had a statement wait for a lock of session ${stranger}, which is not the program's,`;
      return { leastMs: 0, patienceMs: PATIENCE_MS, complaint };
    }
    const mayEnd = behind.has(pid) || this.hasTimeouts;
    return mayEnd ? { leastMs: 0, patienceMs: WORKING_MS, complaint: 'has had a statement wait' } : UNTIL_RELEASED;
  }

  endRun(): void {
    this.backends.clear();
    if (!this.#isNeutral) this.close();
  }

  close(): void {
    this.#aside?.send(encode('X'));
    this.#aside?.close();
  }

  async #look(): Promise<Map<number, Activity> | undefined> {
    if (this.#account !== undefined) await this.open(this.#account);
    const pids = [...this.backends].flatMap(([pid, { owes }]) => (owes ? pid : []));
    const rows = this.#isUseless ? undefined : await this.#query(activityQuery(pids));
    const entries = rows?.map((row): [number, Activity] => {
      const [pid, waitsFor, blockers] = row.split(';');
      return [Number(pid), { waitsFor, blockers: (blockers.match(/\d+/g) ?? []).map(Number) }];
    });
    return entries && new Map(entries);
  }

  async #open(account: Account): Promise<void> {
    if (this.#isNeutral) this.#isNeutral = await this.#logIn({ ...account, database: NEUTRAL_DATABASE });
    const rows = this.#isNeutral || (await this.#logIn(account)) ? await this.#query(HAS_TIMEOUTS) : undefined;
    this.#isUseless = rows === undefined;
    this.hasTimeouts ||= rows?.[0] === 't';
    if (this.#isUseless) this.close();
  }

  async #logIn({ user, database, password, isSecure }: Account): Promise<boolean> {
    const aside = await Aside.open(this.service);
    this.#aside = aside;
    if (isSecure) {
      aside.send(encode('', int32(REQUEST.tls)));
      if ((await aside.read((input) => (input.text === '' ? undefined : input.take(1)))) === 'S')
        await aside.secure(this.service);
    }
    aside.send(encode('', `${int32(PROTOCOL)}user\0${user}\0database\0${database}\0application_name\0heddle\0\0`));
    const login = new Login(this.service, user, password);
    for (let next = await aside.read(takeMessage); next && next.type !== 'E'; next = await aside.read(takeMessage)) {
      if (next.type === 'Z') return true;
      if (next.type === 'R' && int32At(next.body, 0) !== AUTHENTICATION.ok) aside.send(login.respond(next.body) ?? '');
    }
    aside.close();
    return false;
  }

  /** The one column of each row, or undefined after an error. */
  async #query(sql: string): Promise<string[] | undefined> {
    const aside = this.#aside as Aside;
    aside.send(encode('Q', `${sql}\0`));
    let rows: string[] | undefined = [];
    for (let next = await aside.read(takeMessage); next !== undefined; next = await aside.read(takeMessage)) {
      if (next.type === 'Z') return rows;
      if (next.type === 'D') rows?.push(next.body.slice(6));
      if (next.type === 'E') rows = undefined;
    }
    return undefined;
  }
}
