import type { ModuleRecord } from './records.ts';

// The language's algorithm for evaluating a module graph, which fixes the order of modules around top-level `await`.

let waits = 0;

/** Runs what can run now. Throws if that fails; otherwise `root` is evaluated or waiting. */
export function evaluateNow(root: ModuleRecord): void {
  const stack: ModuleRecord[] = [];
  try {
    visit(root, stack, 0);
  } catch (error) {
    for (const record of stack) {
      record.status = 'evaluated';
      record.failure = { error };
    }
    throw error;
  }
}

/** A promise of the end of an evaluation that has begun, or undefined if it is over. */
export function completion({ cycleRoot: root }: ModuleRecord): Promise<void> | undefined {
  if (root.status === 'evaluated') return undefined;
  if (!root.done) {
    const done = {} as NonNullable<ModuleRecord['done']>;
    done.promise = new Promise((resolve, reject) => Object.assign(done, { resolve, reject }));
    root.done = done;
  }
  return root.done.promise;
}

function visit(record: ModuleRecord, stack: ModuleRecord[], from: number): number {
  if (record.failure) throw record.failure.error;
  if (record.status !== 'linked') return from;
  record.status = 'evaluating';
  record.index = from;
  record.lowest = from;
  stack.push(record);
  let next = from + 1;
  for (const dependency of record.dependencies) {
    next = visit(dependency, stack, next);
    const inProgress = dependency.status === 'evaluating';
    if (inProgress && stack.includes(dependency)) record.lowest = Math.min(record.lowest, dependency.lowest);
    const awaited = inProgress ? dependency : dependency.cycleRoot;
    if (awaited.failure) throw awaited.failure.error;
    if (awaited.waitOrder > 0) {
      record.waitingFor++;
      awaited.waiters.push(record);
    }
  }
  if (record.waitingFor > 0 || record.awaits) record.waitOrder = ++waits;
  if (record.waitingFor === 0) run(record);
  if (record.lowest === record.index) {
    for (const member of stack.splice(stack.lastIndexOf(record))) {
      member.status = member.waitOrder > 0 ? 'waiting' : 'evaluated';
      member.cycleRoot = record;
    }
  }
  return next;
}

function run(record: ModuleRecord): void {
  record.execute()?.then(
    () => fulfilled(record),
    (error) => rejected(record, error),
  );
}

function finish(record: ModuleRecord): void {
  record.waitOrder = 0;
  record.status = 'evaluated';
  record.done?.resolve();
}

function gatherReady(record: ModuleRecord, ready: ModuleRecord[]): void {
  for (const waiter of record.waiters) {
    if (ready.includes(waiter) || waiter.cycleRoot.failure || --waiter.waitingFor > 0) continue;
    ready.push(waiter);
    if (!waiter.awaits) gatherReady(waiter, ready);
  }
}

function fulfilled(record: ModuleRecord): void {
  if (record.failure) return;
  finish(record);
  const ready: ModuleRecord[] = [];
  gatherReady(record, ready);
  for (const waiter of ready.sort((a, b) => a.waitOrder - b.waitOrder)) {
    if (waiter.failure) continue;
    try {
      run(waiter);
      if (!waiter.awaits) finish(waiter);
    } catch (error) {
      rejected(waiter, error);
    }
  }
}

function rejected(record: ModuleRecord, error: unknown): void {
  if (record.status === 'evaluated') return;
  record.failure = { error };
  record.waitOrder = 0;
  record.status = 'evaluated';
  for (const waiter of record.waiters) rejected(waiter, error);
  record.done?.reject(error);
}
