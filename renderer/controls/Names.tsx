import { CircleCheck, CircleDashed, CircleX, Lock, Repeat } from 'lucide-react';
import type { ReactElement } from 'react';
import type { Location } from '../../engine/protocol/source.ts';
import type { RunSummary } from '../../server/contract/index.ts';
import { useCursor } from '../state/cursor.ts';
import { shortPlace } from '../state/paths.ts';
import './Names.css';

// How threads, places and statuses are written, the same in every panel.

export function ThreadTag({ name }: { name: string | null }): ReactElement {
  const tone = useCursor((state) => (name === null ? undefined : state.trace?.toneOf(name)));
  return <span className={`thread-tag tone-${tone ?? 'none'}`}>{name ?? 'clock'}</span>;
}

export function Place({ location }: { location: Location | null | undefined }): ReactElement | null {
  if (!location) return null;
  return (
    <span className="place" title={`${location.file}:${location.line}`}>
      {shortPlace(location)}
    </span>
  );
}

const STATUS = {
  ok: { icon: CircleCheck, word: 'Passed', tone: 'good' },
  failure: { icon: CircleX, word: 'Failed', tone: 'bad' },
  deadlock: { icon: Lock, word: 'Deadlock', tone: 'bad' },
  livelock: { icon: Repeat, word: 'Livelock', tone: 'bad' },
  limit: { icon: CircleDashed, word: 'Step limit reached', tone: 'muted' },
};

export const statusWord = (status: RunSummary['status']): string => STATUS[status].word;

export function StatusIcon({ status }: { status: RunSummary['status'] }): ReactElement {
  const { icon: Icon, word, tone } = STATUS[status];
  return <Icon className={tone} role="img" aria-label={word} />;
}

export const count = (value: number): string => value.toLocaleString('en-US');

export const counted = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
