import type { ReactElement, ReactNode } from 'react';
import './Empty.css';

interface EmptyProps {
  /** Without one, it is only a faint word on what the panel is for. */
  readonly title?: string;
  readonly children?: ReactNode;
  readonly action?: ReactNode;
}

/** What a panel says when it has nothing to show: why, and what would fill it. */
export function Empty({ title, children, action }: EmptyProps): ReactElement {
  return (
    <div className="empty-state">
      {title && <h3>{title}</h3>}
      {children && <p>{children}</p>}
      {action && <div className="empty-action">{action}</div>}
    </div>
  );
}
