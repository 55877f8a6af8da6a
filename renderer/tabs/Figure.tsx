import type { ReactElement } from 'react';
import './Figure.css';

export function Figure({ value, label }: { value: string; label: string }): ReactElement {
  return (
    <span className="figure">
      <strong>{value}</strong> {label}
    </span>
  );
}
