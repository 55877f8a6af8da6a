import { CircleAlert, Info, TriangleAlert, X } from 'lucide-react';
import type { ReactElement, ReactNode } from 'react';
import { IconButton } from './Button.tsx';
import './Banner.css';

const ICONS = { info: Info, warning: TriangleAlert, error: CircleAlert };

interface BannerProps {
  readonly tone: keyof typeof ICONS;
  readonly text: string;
  readonly onClose?: () => void;
  readonly children?: ReactNode;
}

/** A message in the place that it is about, with what can be done about it. */
export function Banner({ tone, text, onClose, children }: BannerProps): ReactElement {
  const Icon = ICONS[tone];
  return (
    <div className="banner" data-tone={tone} role={tone === 'info' ? 'status' : 'alert'}>
      <Icon />
      <p className="grow">{text}</p>
      {children}
      {onClose && <IconButton icon={X} label="Dismiss" onClick={onClose} />}
    </div>
  );
}
