import { ChevronDown, ChevronRight } from 'lucide-react';
import type { ReactElement, ReactNode } from 'react';
import { create } from 'zustand';
import type { Value } from '../../engine/protocol/inspection.ts';

const INDENT = 10;

/** What has been opened or closed, by path, so that it stays so from step to step. */
const useToggled = create<Readonly<Record<string, boolean>>>(() => ({}));

interface VariableProps {
  readonly name: string;
  readonly value: Value;
  readonly path: string;
  readonly depth?: number;
  readonly openAtFirst?: boolean;
  readonly actions?: ReactNode;
}

/** A named value and its properties. A value of type `scope` is only a heading for its children. */
export function Variable({ name, value, path, depth = 0, openAtFirst = false, actions }: VariableProps): ReactElement {
  const open = useToggled((toggled) => toggled[path]) ?? openAtFirst;
  const children = value.children ?? [];
  const isScope = value.type === 'scope';
  return (
    <>
      <div className="row variable" style={{ paddingLeft: 6 + depth * INDENT }}>
        <button
          type="button"
          className="row-main"
          title={isScope ? undefined : `${name}: ${value.text}`}
          aria-expanded={children.length > 0 ? open : undefined}
          onClick={() => useToggled.setState({ [path]: !open })}
        >
          {children.length === 0 ? <i /> : open ? <ChevronDown /> : <ChevronRight />}
          {isScope ? (
            <span className="clip muted">{name}</span>
          ) : (
            <code className="clip">
              <span className="variable-name">{name}</span>: <span data-type={value.type}>{value.text}</span>
            </code>
          )}
        </button>
        {actions}
      </div>
      {open &&
        children.map((child, at) => (
          // biome-ignore lint/suspicious/noArrayIndexKey: names may repeat, and rows hold no state
          <Variable key={at} name={child.name} value={child.value} path={`${path}\n${child.name}`} depth={depth + 1} />
        ))}
    </>
  );
}
