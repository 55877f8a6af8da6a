import type { ReactElement } from 'react';
import { createPortal } from 'react-dom';
import type { RunId } from '../../server/contract/index.ts';
import { count, Place, ThreadTag } from '../controls/Names.tsx';
import { useRemote } from '../state/remote.ts';
import { usePointer } from './gestures.ts';
import { describeAccess, type Trace } from './trace.ts';

const WIDEST = 380;

export function Tooltip({ run, trace }: { run: RunId; trace: Trace }): ReactElement | null {
  const hover = usePointer((pointer) => pointer.hover);
  const step = hover?.kind === 'step' ? hover.step : null;
  const { data, pending } = useRemote('steps', step === null ? null : { run, indices: [step] });
  const row = pending ? undefined : data?.rows[0];
  if (hover === null || (hover.kind === 'step' && row === undefined)) return null;
  const side = hover.x > innerWidth - WIDEST ? { right: innerWidth - hover.x + 10 } : { left: hover.x + 12 };
  return createPortal(
    <div className="tooltip" role="tooltip" style={{ ...side, top: hover.y + 16, maxWidth: WIDEST }}>
      {hover.kind === 'wait' && <p>{hover.text}</p>}
      {hover.kind === 'access' && (
        <>
          <p>{describeAccess(hover.access)}</p>
          <Place location={hover.access.location} />
        </>
      )}
      {row && (
        <>
          <p>
            <ThreadTag name={row.thread} /> {row.text}
          </p>
          {trace.timeline.flags
            .filter((flag) => flag.step === row.index)
            .map(({ text }) => (
              <p key={text} className="tooltip-flag">
                {text}
              </p>
            ))}
          <p className="place">
            step {count(row.index)} · {count(row.time)} ms {row.location && '· '}
            <Place location={row.location} />
          </p>
        </>
      )}
    </div>,
    document.body,
  );
}
