import { HeddleError } from '../../protocol/error.ts';
import { Ballots } from './ballot.ts';
import { Journal } from './journal.ts';
import type {
  Course,
  Entry,
  ExitStatus,
  Fault,
  Piece,
  Replica,
  ReplicaEvent,
  ReplicaNews,
  Report,
} from './protocol.ts';
import type { Agreed, TrailingReplica } from './trailing-replica.ts';

/** After this many replacements of a replica in a row, none of which got further than the last, the group gives up. */
const MOST_REBUILDS = 4;
/** Starting a process takes longer than answering does. */
const STARTING_PATIENCE = 3;
/** A replica may take this many times as long over a point as the first to report it did. */
const SLOWEST = 4;

/** What a group needs of its administrator. */
export interface Surroundings {
  readonly failStop: boolean;
  /** For how many calls of `tick` a replica may be silent. */
  readonly patience: number;
  nameReplica(): string;
  /** With `here`, not on an agent. */
  startReplica(group: Group, here: boolean, onNews: (news: ReplicaNews) => void): Replica;
  onEvent(event: ReplicaEvent): void;
  onRelease(group: Group, pieces: readonly Piece[]): void;
  onError(error: unknown): void;
}

interface Member {
  readonly name: string;
  readonly replica: Replica;
  readonly replaces: string | null;
  /** How many before it in its place were dropped without getting any further. */
  rebuilds: number;
  /** The furthest point that those before it got to. */
  readonly mark: number;
  /** One that has been added has no say in the size of the majority until it has caught up. */
  counts: boolean;
  hasStarted: boolean;
  hasJoined: boolean;
  next: number;
  /** In ticks: since it was last heard of, and since it could begin on its next point. */
  silent: number;
  busy: number;
}

/** Replicas that take the same input. It releases a point's output once, when a majority report the same state. */
export class Group {
  readonly journal = new Journal();
  /** Set when the last output has been released. */
  exit: ExitStatus | undefined;
  trailingReplica: TrailingReplica | undefined;
  #members: Member[] = [];
  #agreed: Agreed[] = [];
  /** For each point, the ticks that the first to report it took. */
  #times: number[] = [];
  readonly #ballots = new Ballots<Member>();
  readonly #stopping = new Set<Promise<void>>();
  #splitAt = -1;
  #isPaused = false;

  constructor(
    readonly number: number,
    public course: Course,
    private readonly administrator: Surroundings,
  ) {}

  get names(): string[] {
    return this.#members.map(({ name }) => name);
  }

  /** How many points have been agreed. */
  get points(): number {
    return this.#agreed.length;
  }

  append(entry: Entry): void {
    if (this.exit === undefined) this.journal.append(entry);
  }

  add(before?: Member, here = false): void {
    const member: Member = {
      name: this.administrator.nameReplica(),
      replica: this.administrator.startReplica(this, here, (news) => this.#guarded(() => this.#hear(member, news))),
      replaces: before?.name ?? null,
      rebuilds: before === undefined ? 0 : before.rebuilds + 1,
      mark: Math.max(before?.mark ?? 0, before?.next ?? 0),
      counts: before?.counts ?? this.points === 0,
      hasStarted: false,
      hasJoined: false,
      ...{ next: 0, silent: 0, busy: 0 },
    };
    this.#members.push(member);
  }

  remove(name: string): void {
    if (this.#members.length === 1) throw new HeddleError('usage', `${name} is the last replica of its group`);
    this.#dismiss(this.#named(name));
    this.administrator.onEvent({ type: 'removed', group: this.number, replica: name });
    this.#guarded(() => this.#decide());
  }

  corrupt(name: string): void {
    this.#named(name).replica.corrupt();
  }

  /** Time is counted in these, so that a pause of the administrator itself is blamed on nobody. */
  tick(): void {
    this.#guarded(() => {
      for (const member of this.#members) {
        const patience = this.administrator.patience * (member.hasStarted ? 1 : STARTING_PATIENCE);
        if (member.hasStarted && member.next < this.journal.length) member.busy++;
        const allowed = patience + SLOWEST * (this.#times[member.next] ?? Number.POSITIVE_INFINITY);
        if (++member.silent > patience) this.#drop(member, 'stalled', 'has stopped answering');
        else if (member.busy > allowed) this.#drop(member, 'stalled', 'is stuck at a point that others have passed');
      }
    });
  }

  /** Stops every replica. */
  async close(): Promise<void> {
    this.#isPaused = true;
    for (const member of this.#members) this.#dismiss(member);
    await Promise.all([...this.#stopping, this.trailingReplica?.close()]);
  }

  #guarded(act: () => void): void {
    try {
      if (!this.#isPaused) act();
    } catch (error) {
      this.#isPaused = true;
      this.administrator.onError(error);
    }
  }

  #named(name: string): Member {
    return this.#members.find((member) => member.name === name) as Member;
  }

  #hear(member: Member, news: ReplicaNews): void {
    member.silent = 0;
    if (news.type === 'started') {
      const { name: replica, replaces } = member;
      member.hasStarted = true;
      this.administrator.onEvent({ ...news, group: this.number, replica, replaces });
    } else if (news.type === 'gone') {
      this.#drop(member, 'dead', news.how);
    } else if ((news.type === 'pulse' ? news.next : news.point) > member.next) {
      this.#drop(member, 'stalled', 'sent a report that never came');
    } else if (news.type === 'report' && news.point === member.next) {
      this.#count(member, news.point, news.report);
    }
  }

  #count(member: Member, point: number, report: Report): void {
    this.#times[point] ??= member.busy;
    if (point < this.points && report.hash !== this.#agreed[point].hash) {
      this.#drop(member, 'disagreed', 'has a state that differs from the agreed one', point);
      return;
    }
    Object.assign(member, { next: point + 1, busy: 0, hasStarted: true });
    if (point >= member.mark) member.rebuilds = 0;
    if (point >= this.points) this.#ballots.cast(point, member, report);
    this.#decide();
    if (member.next >= this.points && this.#members.includes(member)) this.#welcome(member);
  }

  #welcome(member: Member): void {
    const isNewcomer = member.replaces !== null || !member.counts;
    if (isNewcomer && !member.hasJoined) {
      this.administrator.onEvent({ type: 'joined', group: this.number, replica: member.name, point: member.next - 1 });
    }
    Object.assign(member, { hasJoined: true, counts: true });
  }

  #decide(): void {
    while (!this.#isPaused) {
      const point = this.points;
      const [largest, ...others] = this.#ballots.agreeing(point);
      const voters = this.#members.filter((member) => member.counts).length;
      const dissenters = others.flatMap((set) => set.voters);
      const needed = this.administrator.failStop ? voters : Math.floor(voters / 2) + 1;
      if (largest === undefined) return;
      const allHaveVoted = largest.voters.length + dissenters.length === this.#members.length;
      if (largest.voters.length < needed && !allHaveVoted) return;
      const isAgreed = largest.voters.length >= needed;
      if (!isAgreed && this.#splitAt === point) {
        const cause = 'The program depends on something that Heddle does not model.';
        throw new HeddleError('nondeterminism', `Replicas built afresh still disagree at point ${point}. ${cause}`);
      }
      for (const member of dissenters)
        this.#drop(member, 'disagreed', 'has a state that differs from the others', point);
      if (!isAgreed) {
        // With no majority, nothing says which of them is right.
        this.#splitAt = point;
        for (const member of largest.voters) this.#drop(member, 'disagreed', 'has no majority with it', point);
        return;
      }
      this.#ballots.close(point);
      this.#settle(largest.report);
    }
  }

  #settle(report: Report): void {
    const { outcome } = report;
    if (
      this.trailingReplica === undefined ||
      outcome === null ||
      outcome.status === 'ok' ||
      outcome.status === 'refused'
    ) {
      this.#release(report);
      return;
    }
    this.#isPaused = true;
    this.#recover(this.trailingReplica, report).catch((error: unknown) => this.administrator.onError(error));
  }

  #release(report: Report): void {
    this.#agreed.push({ hash: report.hash, outputHash: report.outputHash });
    if (report.outcome !== null) {
      this.exit = report.outcome;
      this.#isPaused = true;
    } else {
      this.trailingReplica?.follow(this.#agreed);
    }
    this.administrator.onRelease(this, report.pieces);
  }

  /** The output of the failed point has not been released, so another schedule may still take its place. */
  async #recover(trailingReplica: TrailingReplica, failed: Report): Promise<void> {
    const way = await trailingReplica.findWorkaround(this.#agreed, failed);
    if (this.#members.length === 0) return;
    if (way === undefined) {
      this.#release(failed);
      return;
    }
    this.course = way.course;
    this.#agreed = way.agreed;
    this.#times = [];
    this.#isPaused = false;
    for (const member of this.#members) {
      this.#dismiss(member);
      this.add({ ...member, rebuilds: 0 });
    }
  }

  #dismiss(member: Member): void {
    this.#members = this.#members.filter((other) => other !== member);
    this.#ballots.withdraw(member);
    const stopping = member.replica.stop().finally(() => this.#stopping.delete(stopping));
    this.#stopping.add(stopping);
  }

  #drop(member: Member, fault: Fault, detail: string, point = member.next): void {
    const { name } = member;
    this.#dismiss(member);
    this.administrator.onEvent({ type: 'dropped', group: this.number, replica: name, fault, detail, point });
    if (this.administrator.failStop)
      throw new HeddleError('divergence', `Stopped by --fail-stop: replica ${name} ${detail}`);
    if (member.rebuilds >= MOST_REBUILDS) {
      const why = `${MOST_REBUILDS} replicas in a row could not be rebuilt. The last, ${name}, ${detail}`;
      throw new HeddleError(fault === 'disagreed' ? 'nondeterminism' : 'limit', why);
    }
    this.add(member, !member.hasStarted);
  }
}
