import type { UpdateOperator } from './request.ts';
import { type ElementType, type Scalar, WIDTH } from './scalar.ts';

/** The result of a read-modify-write, cut to the range of `type`. */
export function combine(type: ElementType, operator: UpdateOperator, old: Scalar, operand: Scalar): Scalar {
  if (operator === 'exchange') return operand;
  if (type === 'i32') return calculate(operator, old as number, operand as number) | 0;
  if (WIDTH[type] === 8) {
    const result = calculate(operator, BigInt(old), BigInt(operand));
    return String(type === 'i64' ? BigInt.asIntN(64, result) : BigInt.asUintN(64, result));
  }
  const unused = 32 - 8 * WIDTH[type];
  const high = calculate(operator, old as number, operand as number) << unused;
  return type[0] === 'i' ? high >> unused : high >>> unused;
}

function calculate<Value extends number | bigint>(
  operator: Exclude<UpdateOperator, 'exchange'>,
  left: Value,
  right: Value,
): Value {
  // The operators mean the same for both kinds of number, which the type checker cannot express.
  const a = left as number;
  const b = right as number;
  switch (operator) {
    case 'add':
      return (a + b) as Value;
    case 'sub':
      return (a - b) as Value;
    case 'and':
      return (a & b) as Value;
    case 'or':
      return (a | b) as Value;
    case 'xor':
      return (a ^ b) as Value;
  }
}
