import { receivesMessage } from '../../../engine/analysis/communication.ts';
import { shortLocation, stretchOf } from '../../../engine/analysis/names.ts';
import { commandsOf } from '../../../engine/analysis/processes.ts';
import { type Wait, waitGraph } from '../../../engine/analysis/waits.ts';
import type { Step } from '../../../engine/protocol/trace.ts';
import { steeringsIn } from '../../../engine/team/avoid/steerings.ts';
import type { Flag, Spans, Timeline } from '../../contract/timeline.ts';
import { modeOf, storyOf } from '../runs/extras.ts';
import { bugIn, derived, type Run, racesIn } from '../runs/run.ts';

const MOST_FLAGS = 5000;

/** Collects spans, with each distinct name stored once in `names`. */
class SpanList {
  readonly #spans: [lane: number, from: number, to: number, name: number][] = [];

  constructor(private readonly names: Map<string, number>) {}

  add(lane: number, from: number, to: number, name = ''): void {
    if (!this.names.has(name)) this.names.set(name, this.names.size);
    this.#spans.push([lane, from, to, this.names.get(name) as number]);
  }

  done(): Spans {
    const column = (at: number): number[] => this.#spans.map((span) => span[at]);
    return {
      lane: Uint16Array.from(column(0)),
      from: Int32Array.from(column(1)),
      to: Int32Array.from(column(2)),
      name: Int32Array.from(column(3)),
    };
  }
}

/** What each thread that could not move at the end was waiting for. */
export const finalWaits = derived(({ recorded: { ending }, describer }) =>
  'blocked' in ending ? waitGraph(describer, ending.blocked) : { waits: [] as Wait[], cycle: [] as string[] },
);

/** What a thread waits for before it takes `next`. Undefined if it was free to move. */
export function waitBefore(
  run: Run,
  last: Step | undefined,
  next: Step | undefined,
): { blocked: boolean; text: string } | undefined {
  const { describer } = run;
  if (last?.type === 'sleep') return { blocked: true, text: `waits on ${describer.place(last)}` };
  if (next === undefined) return undefined;
  if (next.watched.length > 0 && stretchOf(next.request))
    return { blocked: true, text: `spins on ${describer.place(next)}` };
  const { event } = next;
  if (event === undefined) return undefined;
  if (receivesMessage(next)) return { blocked: false, text: 'waits for a message' };
  const data = describer.traffic.awaited(next);
  if (data !== undefined) return { blocked: false, text: `waits for ${data}` };
  if (event.type === 'exit') return { blocked: false, text: `waits for ${event.thread} to exit` };
  if (event.type === 'woken') return { blocked: false, text: 'waits to be notified' };
  const awaited = {
    timer: 'a timer',
    done: 'I/O',
    resource: 'I/O',
    check: 'its immediates',
    message: 'an event',
    closed: 'an event',
  };
  return { blocked: false, text: `waits for ${awaited[event.type]}` };
}

function addWaits(run: Run, blocked: SpanList, idle: SpanList): void {
  const { steps, columns } = run;
  const { waits } = finalWaits(run);
  for (const [lane, own] of columns.own.entries()) {
    for (let at = 1; at < own.length; at++) {
      const wait = own[at] > own[at - 1] + 1 ? waitBefore(run, steps[own[at - 1]], steps[own[at]]) : undefined;
      if (wait) (wait.blocked ? blocked : idle).add(lane, own[at - 1], own[at], wait.text);
    }
    const last = steps[own[own.length - 1]];
    const final = waits.find(({ thread }) => thread === columns.threads[lane]);
    const wait = final ? { blocked: final.on !== 'events', text: final.text } : waitBefore(run, last, undefined);
    if (last !== undefined && wait) (wait.blocked ? blocked : idle).add(lane, last.index, steps.length, wait.text);
  }
}

function addRegions({ steps, columns }: Run, regions: SpanList): void {
  const open = new Map<string, { lane: number; from: number; name: string }>();
  for (const { request, index, thread } of steps) {
    if (request?.kind !== 'hint') continue;
    const { hint } = request;
    if (hint.type === 'enter' && hint.class !== 'boring') {
      open.set(`${thread} ${hint.id}`, { lane: columns.lane[index], from: index, name: hint.name });
    }
    const region = hint.type === 'leave' ? open.get(`${thread} ${hint.id}`) : undefined;
    if (region === undefined || hint.type !== 'leave') continue;
    regions.add(region.lane, region.from, index, region.name);
    open.delete(`${thread} ${hint.id}`);
  }
  for (const { lane, from, name } of open.values()) regions.add(lane, from, steps.length - 1, name);
}

function flagsOf(run: Run): Flag[] {
  const flags: Flag[] = steeringsIn(run.recorded).map(({ step, text }) => ({ step, kind: 'steer', text }));
  const deciding = run.recorded.extras.story === undefined ? undefined : storyOf(run)?.deciding;
  if (deciding) flags.push({ step: deciding.step, kind: 'deciding', text: deciding.text });
  for (const { earlier, later } of racesIn(run)) {
    for (const [step, other] of [
      [earlier, later],
      [later, earlier],
    ]) {
      const { thread, location } = run.row(other);
      flags.push({
        step,
        kind: 'race',
        text: `Data race with ${thread}${location ? ` at ${shortLocation(location)}` : ''}`,
      });
    }
  }
  for (const { squashed, serial, parallel } of modeOf(run)?.quanta ?? []) {
    const text = `Squashed after ${parallel.operations} operations, and run again from here`;
    if (squashed && serial.steps) flags.push({ step: serial.steps.from, kind: 'squash', text });
  }
  return flags.slice(0, MOST_FLAGS);
}

function faultsOf(run: Run): Timeline['faults'] {
  const bug = bugIn(run);
  if (bug === undefined) return [];
  const { waits } = finalWaits(run);
  const stuck = waits.some(({ on }) => on !== 'events') ? waits.filter(({ on }) => on !== 'events') : waits;
  if (stuck.length > 0)
    return stuck.map(({ thread }) => ({ lane: run.columns.laneOf(thread) ?? 0, step: run.steps.length }));
  return [{ lane: run.columns.laneOf(run.steps[bug.step]?.thread ?? 'main') ?? 0, step: bug.step }];
}

export function timelineOf(run: Run): Timeline {
  const { threads, glyph, lane, link, place, places } = run.columns;
  const names = new Map<string, number>();
  const [blocked, idle, regions, parallel, serial] = Array.from({ length: 5 }, () => new SpanList(names));
  addWaits(run, blocked, idle);
  addRegions(run, regions);
  for (const quantum of modeOf(run)?.quanta ?? []) {
    for (const [spans, { steps }] of [
      [parallel, quantum.parallel],
      [serial, quantum.serial],
    ] as const) {
      if (steps) spans.add(run.columns.laneOf(quantum.thread) ?? 0, steps.from, steps.to - 1);
    }
  }
  return {
    ...{ length: run.steps.length, threads, glyph, lane, link, place },
    commands: Object.fromEntries(commandsOf(run.steps)),
    places: places.map(({ name }) => name),
    names: [...names.keys()],
    blocked: blocked.done(),
    idle: idle.done(),
    regions: regions.done(),
    parallel: parallel.done(),
    serial: serial.done(),
    flags: flagsOf(run),
    faults: faultsOf(run),
  };
}
