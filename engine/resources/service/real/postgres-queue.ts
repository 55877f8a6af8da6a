/** By the type of a client's message: those that complete it. */
const COMPLETIONS: Readonly<Record<string, string>> = {
  P: '1',
  B: '2',
  C: '3',
  D: 'Tn',
  E: 'CIs',
  Q: 'Z',
  S: 'Z',
  F: 'Z',
};

const endsInReady = (type: string | undefined): boolean => type !== undefined && COMPLETIONS[type] === 'Z';

/** The messages that Postgres has yet to complete. It sends what it has only at a Flush, or when it is ready again. */
export class PostgresQueue {
  /** Types, with `H` for a Flush and `c` for the end of the data of a COPY. */
  #sent: string[] = [];
  /** After an error in the extended protocol, Postgres ignores all until a Sync. */
  #isSkipping = false;
  #isCopying = false;

  get owes(): boolean {
    return !this.#isCopying && this.#sent.some((type) => type === 'H' || endsInReady(type));
  }

  get isEmpty(): boolean {
    return this.#sent.length === 0 && !this.#isSkipping;
  }

  send(type: string): void {
    const endsCopy = type === 'c' || type === 'f';
    if (this.#isCopying) this.#isCopying = !endsCopy;
    else if (!this.#isSkipping || type === 'S') {
      this.#isSkipping = false;
      if (endsCopy || type === 'H' || type in COMPLETIONS) this.#sent.push(endsCopy ? 'c' : type);
      this.#dropMarks();
    }
  }

  receive(type: string): void {
    const [first] = this.#sent;
    if (type === 'G' || type === 'W') this.#beginCopy();
    else if (type === 'E') this.#fail();
    else if (type === 'Z') this.#sent.splice(0, this.#sent.findIndex(endsInReady) + 1);
    else if (COMPLETIONS[first]?.includes(type)) this.#sent.shift();
    this.#dropMarks();
  }

  #fail(): void {
    this.#isCopying = false;
    if (this.#sent.length === 0 || endsInReady(this.#sent[0])) return;
    const sync = this.#sent.indexOf('S');
    this.#isSkipping = sync < 0;
    this.#sent = sync < 0 ? [] : this.#sent.slice(sync);
  }

  /** Until the data ends, a Sync or a Flush is ignored. */
  #beginCopy(): void {
    const end = this.#sent.indexOf('c');
    this.#isCopying = end < 0;
    this.#sent.splice(1, end < 0 ? this.#sent.length : end);
  }

  #dropMarks(): void {
    while (this.#sent[0] === 'H' || this.#sent[0] === 'c') this.#sent.shift();
  }
}
