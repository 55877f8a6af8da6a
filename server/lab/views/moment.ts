import { receivesMessage } from '../../../engine/analysis/communication.ts';
import type { ThreadName } from '../../../engine/protocol/names.ts';
import type { Request } from '../../../engine/protocol/request.ts';
import type { Step } from '../../../engine/protocol/trace.ts';
import type { InlineValue, MomentView, ThreadRow } from '../../contract/moment.ts';
import { type Cursor, GLYPH, lowerBound } from '../../contract/timeline.ts';
import { clip, type Run } from '../runs/run.ts';
import { locksAt } from './locks.ts';
import { cellsAt } from './memory.ts';
import { locationOf } from './own-location.ts';
import { finalWaits, waitBefore } from './timeline.ts';

/** How far back in a thread's steps values are shown beside their lines. */
const INLINE_STEPS = 40;
const LONGEST_INLINE = 32;

/** Verbs for the requests whose description depends on memory. Any other request is described in full. */
const INTENTIONS: Partial<Record<Request['kind'], string>> = {
  load: 'read',
  loadBytes: 'read',
  store: 'write',
  storeBytes: 'write',
  update: 'update',
  compareExchange: 'swap',
  wait: 'wait on',
  waitAsync: 'wait on',
  notify: 'notify',
};

export function threadAt(run: Run, lane: number, at: number): ThreadRow {
  const { describer, columns } = run;
  const name = columns.threads[lane];
  const { last, next } = columns.around(lane, at);
  const row = (state: ThreadRow['state'], text: string, step: Step | undefined): ThreadRow => ({
    name,
    state,
    text: clip(text),
    location: (step && step.type !== 'kill' ? locationOf(run, step) : undefined) ?? null,
  });
  if (last?.type === 'kill') return row('ended', describer.step(last), undefined);
  if (last?.request?.kind === 'exit') {
    const failed = last.request.failure !== undefined;
    return row(failed ? 'failed' : 'ended', failed ? describer.step(last) : 'has exited', last);
  }
  // A statement that is on its way to a service is all that its thread is doing.
  const now = run.steps[at];
  if (now?.type === 'effect' && now.thread === name && describer.traffic.exchange(now))
    return row('running', describer.step(now), now);
  if (next?.index === at) return row('running', describer.step(next), next);

  const final = next === undefined ? finalWaits(run).waits.find(({ thread }) => thread === name) : undefined;
  if (final !== undefined && (at >= run.steps.length || final.on === 'events' || final.on === 'spin')) {
    return {
      name,
      state: final.on === 'events' ? 'idle' : 'blocked',
      text: clip(final.text),
      location: final.location ?? null,
    };
  }
  const wait = waitBefore(run, last, next);
  const notified = next?.type === 'wake' && next.answer === 'ok' && next.cause < at;
  if (wait !== undefined && !notified) return row(wait.blocked ? 'blocked' : 'idle', wait.text, next ?? last);
  if (next === undefined) return row('ready', 'takes no further step', undefined);
  if (next.request?.kind === 'start') return row('ready', 'has yet to start', undefined);
  // What an access finds depends on what happens first, so only its kind is told.
  const verb = next.type === 'wake' ? undefined : INTENTIONS[next.request?.kind ?? 'start'];
  return row('ready', verb ? `is about to ${verb} ${describer.place(next)}` : `next ${describer.step(next)}`, next);
}

function inlineText(run: Run, step: Step, done: boolean): string {
  const label = run.label(step, LONGEST_INLINE);
  const { glyph } = run.columns;
  if (label === '' || step.event !== undefined || receivesMessage(step) || glyph[step.index] === GLYPH.connection)
    return '';
  if (glyph[step.index] === GLYPH.update) return `${step.access?.before} → ${label}`;
  if (glyph[step.index] === GLYPH.post) return `${done ? 'sent' : 'sends'} ${label}`;
  const writes = step.access?.writes || glyph[step.index] === GLYPH.resourceWrite;
  return `${writes ? (done ? 'wrote' : 'writes') : done ? 'read' : 'reads'} ${label}`;
}

/** The focused thread's latest value at each site, ending with the step at the cursor. */
function inlineAt(run: Run, { step: at, thread, line }: Cursor): InlineValue[] {
  const own = run.columns.own[run.columns.laneOf(thread) ?? 0];
  const end = lowerBound(own, at);
  const recent = own.slice(Math.max(0, end - INLINE_STEPS), end);
  if (line === null && run.steps[at]?.thread === thread) recent.push(at);
  const bySite = new Map<string, InlineValue>();
  for (const index of recent) {
    const step = run.steps[index];
    const location = locationOf(run, step);
    const text = inlineText(run, step, index < at);
    if (location === undefined || text === '') continue;
    // A compound assignment reads and writes at one site.
    const key = `${step.request?.site} ${step.access?.writes}`;
    bySite.delete(key);
    bySite.set(key, { location, text });
  }
  return [...bySite.values()];
}

export function momentOf(run: Run, cursor: Cursor): MomentView {
  const at = Math.min(cursor.step, run.steps.length);
  const { columns } = run;
  const threads = columns.threads.flatMap((_, lane) => (columns.spawns[lane] < at ? threadAt(run, lane, at) : []));
  const blockedOn = new Map<ThreadName, number>();
  for (const { name, state } of threads) {
    const { last, next } = columns.around(columns.laneOf(name) ?? 0, at);
    const step = last?.type === 'sleep' ? last : (next ?? last);
    if (state === 'blocked' && step !== undefined) blockedOn.set(name, columns.place[step.index]);
  }
  return {
    step: at < run.steps.length ? { ...run.row(at), location: locationOf(run, run.steps[at]) ?? null } : null,
    source: columns.link[at] >= 0 ? run.row(columns.link[at]) : null,
    threads,
    ...cellsAt(run, at),
    locks: locksAt(run, at, blockedOn),
    inline: inlineAt(run, cursor),
  };
}
