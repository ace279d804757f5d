import type { Refer } from '../../support/codegen.js';
import { dateOf } from './date-codes.js';
import { BUILT_IN_SCALARS } from './built-in-scalars.js';
import type { Scalar } from './scalars.js';

// The leaf types that generated code handles itself.

export function isDate(scalar: Scalar): boolean {
  return scalar === BUILT_IN_SCALARS.get(Date);
}

/**
 * Returns source for an expression that converts `value` inline if it can, and else evaluates
 * `otherwise`.
 */
export function shortcut(scalar: Scalar, value: string, otherwise: string, ref: Refer): string {
  const { primitive } = scalar;
  if (isDate(scalar)) return `(${ref(dateOf)}(${value}) ?? ${otherwise})`;
  if (!primitive) return otherwise;
  const test =
    primitive === 'number' ? `Number.isFinite(${value})` : `typeof ${value} === "${primitive}"`;
  return `(${test} ? ${value} : ${otherwise})`;
}
