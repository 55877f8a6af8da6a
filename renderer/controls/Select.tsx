import { ChevronDown } from 'lucide-react';
import type { ReactElement } from 'react';
import './Select.css';

interface SelectProps<Value extends string | number> {
  readonly label: string;
  readonly value: Value;
  readonly options: readonly { readonly value: Value; readonly text: string }[];
  readonly onChange: (value: Value) => void;
}

export const optionsOf = <Value extends string>(values: readonly Value[]): { value: Value; text: string }[] =>
  values.map((value) => ({ value, text: value }));

export function Select<Value extends string | number>(props: SelectProps<Value>): ReactElement {
  const { label, value, options, onChange } = props;
  return (
    <span className="select" title={label}>
      <select aria-label={label} value={value} onChange={({ target }) => onChange(options[target.selectedIndex].value)}>
        {options.map((option) => (
          <option key={option.value} value={option.value}>
            {option.text}
          </option>
        ))}
      </select>
      <ChevronDown />
    </span>
  );
}
