import type { LucideIcon } from 'lucide-react';
import type { ComponentProps, ReactElement } from 'react';
import './Button.css';

interface ButtonProps extends ComponentProps<'button'> {
  readonly icon?: LucideIcon;
  readonly look?: 'plain' | 'primary' | 'quiet' | 'danger';
}

export function Button({ icon: Icon, look = 'plain', children, ...rest }: ButtonProps): ReactElement {
  return (
    <button type="button" className="push-button" data-look={look} {...rest}>
      {Icon && <Icon />}
      {children}
    </button>
  );
}

interface IconButtonProps extends ComponentProps<'button'> {
  readonly icon: LucideIcon;
  readonly label: string;
  readonly mirrored?: boolean;
}

export function IconButton({ icon: Icon, label, mirrored, ...rest }: IconButtonProps): ReactElement {
  return (
    <button type="button" className="icon-button" aria-label={label} title={label} data-mirrored={mirrored} {...rest}>
      <Icon />
    </button>
  );
}
