import { ChevronDown, ChevronRight } from 'lucide-react';
import { type ReactElement, type ReactNode, useState } from 'react';
import { moveFocus } from './Rows.tsx';
import './Section.css';

interface SectionProps {
  readonly title: string;
  readonly aside?: ReactNode;
  readonly children: ReactNode;
}

/** A part of a panel that can be folded away. */
export function Section({ title, aside, children }: SectionProps): ReactElement {
  const [open, setOpen] = useState(true);
  return (
    <section className="section" aria-label={title} onKeyDown={moveFocus}>
      <header>
        <button type="button" aria-expanded={open} onClick={() => setOpen(!open)}>
          {open ? <ChevronDown /> : <ChevronRight />}
          {title}
        </button>
        {aside}
      </header>
      {open && children}
    </section>
  );
}
