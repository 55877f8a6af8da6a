import { ArrowUpDown } from 'lucide-react';
import type { ReactElement } from 'react';
import type { RaceRow, RaceSide } from '../../server/contract/tabs.ts';
import { Button } from '../controls/Button.tsx';
import { Empty } from '../controls/Empty.tsx';
import { moveFocus } from '../controls/Rows.tsx';
import { useCursor } from '../state/cursor.ts';
import { useRemote } from '../state/remote.ts';
import { branch } from '../state/schedules.ts';
import { StepLink } from './StepLink.tsx';
import { Unanswered } from './Unanswered.tsx';
import './Races.css';

/** A clock's entries for the two threads of the race, which are all that decide it. */
function Clock({ side, race }: { side: RaceSide; race: RaceRow }): ReactElement {
  const threads = [race.first.thread, race.second.thread].map(String);
  const trace = useCursor((state) => state.trace);
  const entry = (thread: string): ReactElement => (
    <span className={`thread-tag tone-${trace?.toneOf(thread)}`}>{side.clock[thread] ?? 0}</span>
  );
  const whole = Object.entries(side.clock).map(([thread, steps]) => `${thread}: ${steps}`);
  return (
    <code
      className="race-clock"
      title={`Its vector clock: how many steps of each thread are known to come before it.\n${whole.join('\n')}`}
    >
      clock ⟨{entry(threads[0])}, {entry(threads[1])}⟩
    </code>
  );
}

export function Races(): ReactElement | null {
  const run = useCursor((state) => state.run);
  const remote = useRemote('races', run === null ? null : { run });
  if (!remote.data)
    return <Unanswered remote={remote} purpose="Accesses to shared memory that nothing orders are listed here." />;
  if (remote.data.length === 0) {
    return (
      <Empty title="No data races in this schedule">
        Every two conflicting accesses to shared memory are atomic, or ordered by synchronisation.
      </Empty>
    );
  }
  return (
    <ul className="scroll" aria-label="Races" onKeyDown={moveFocus}>
      {remote.data.map((race) => {
        const { place, first, second } = race;
        const follow = second.glyph === 'read' || first.glyph !== 'read' ? second.index : first.index;
        return (
          <li key={`${first.index} ${second.index}`} className="race-row">
            <code className="race-place clip" title={place}>
              {place}
            </code>
            <div className="grow">
              {[first, second].map((side) => (
                <div key={side.index} className="row">
                  <StepLink row={side} />
                  <Clock side={side} race={race} />
                </div>
              ))}
            </div>
            <Button
              icon={ArrowUpDown}
              title="Branch, with these two in the other order"
              disabled={remote.pending}
              onClick={() => branch({ type: 'reorder', first: first.index, second: second.index, follow })}
            >
              Flip
            </Button>
          </li>
        );
      })}
    </ul>
  );
}
