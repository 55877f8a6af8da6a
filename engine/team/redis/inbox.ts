import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { duplicate, KEY_LIFE_MS, KEYS } from './connection.ts';

const WAIT_SECONDS = 2;
const RETRY_MS = 200;

/** A Redis list that one process reads. Mail is lost if Redis restarts, so whoever needs an answer asks again. */
export class Inbox<Incoming, Outgoing> {
  readonly address = randomUUID();
  readonly #redis: Redis;
  readonly #reader: Redis;
  #isClosed = false;

  constructor(redis: Redis, onMail: (mail: Incoming) => void) {
    this.#redis = redis;
    this.#reader = duplicate(redis);
    void this.#read(onMail);
  }

  /** Never rejects. */
  async send(address: string, mail: Outgoing): Promise<void> {
    const key = KEYS.mail(address);
    const sending = this.#redis.multi().rpush(key, JSON.stringify(mail)).pexpire(key, KEY_LIFE_MS).exec();
    await sending.catch(() => {});
  }

  close(): void {
    this.#isClosed = true;
    this.#reader.disconnect();
  }

  async #read(onMail: (mail: Incoming) => void): Promise<void> {
    while (!this.#isClosed) {
      try {
        const popped = await this.#reader.blpop(KEYS.mail(this.address), WAIT_SECONDS);
        if (popped !== null && !this.#isClosed) onMail(JSON.parse(popped[1]));
      } catch {
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
  }
}
