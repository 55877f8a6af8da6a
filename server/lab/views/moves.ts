import { receivesMessage } from '../../../engine/analysis/communication.ts';
import type { Move } from '../../../engine/machine/move.ts';
import { isControlPort } from '../../../engine/protocol/names.ts';
import type { RequestOf } from '../../../engine/protocol/request.ts';
import type { Step } from '../../../engine/protocol/trace.ts';
import { milliseconds } from '../../../engine/protocol/wording.ts';
import { branchPoint } from '../../../engine/schedule/perturb.ts';
import type { MoveRow } from '../../contract/moment.ts';
import type { Run } from '../runs/run.ts';

/** How far ahead to look for the step that a move became. */
const REACH = 3000;

/** What a move that was not made would be, from what the run shows of it. */
function moveText(run: Run, move: Move, at: number): string {
  const { steps, describer } = run;
  const submitted = (): string => {
    let index = at - 1;
    const isIt = ({ request, thread }: Step): boolean =>
      request?.kind === 'submit' && thread === move.thread && request.id === move.subject;
    while (index >= 0 && !isIt(steps[index])) index--;
    return index < 0 ? 'background work' : describer.work(steps[index]);
  };
  const made = steps.slice(at, at + REACH).find(({ actor }) => actor === move.actor);
  switch (move.kind) {
    case 'run':
      return 'goes on';
    case 'choose':
      return `choose option ${Number(move.subject) + 1}`;
    case 'effect':
      return made && describer.traffic.exchange(made) ? describer.intent(made) : submitted();
    case 'done':
      return `result of ${submitted()}`;
    case 'resource':
      return made ? describer.intent(made) : `an event of ${move.subject}`;
    case 'message':
      if (isControlPort(String(move.subject))) return 'a worker’s report';
      return made && receivesMessage(made) ? describer.step(made).replace(/^receives/, 'message') : 'a message';
    case 'timer':
      return made ? `${milliseconds((steps[made.cause].request as RequestOf<'setTimer'>).delay)} timer` : 'a timer';
    case 'exit':
      return `exit of ${move.subject}`;
    case 'kill':
      return `terminate ${move.thread}`;
    case 'woken':
      return 'wake-up';
    case 'timeout':
      return `time-out of ${move.thread}`;
    case 'check':
      return 'immediates';
    case 'clock':
      return 'time passes';
  }
}

/** Where a run can be made to go otherwise: at `step`, or if that is part of a move, at the next one. */
export function nextChoice(run: Run, step: number): number {
  let at = step;
  while (at < run.steps.length && !run.steps[at].chosen) at++;
  return at < run.steps.length ? at : branchPoint(run.steps, step);
}

export function movesAt(run: Run, step: number): MoveRow[] {
  const at = nextChoice(run, step);
  const others = run.travel.seek(at).moves.filter(({ actor }) => actor !== run.steps[at].actor);
  const rows = others.map((move): MoveRow => {
    const kind = move.kind === 'run' ? 'thread' : 'event';
    return { actor: move.actor, thread: move.thread ?? null, kind, text: moveText(run, move, at) };
  });
  return rows.sort((a, b) => Number(a.kind === 'event') - Number(b.kind === 'event'));
}
