import { MAX_DEPTH } from '../../support/json.js';
import { Mismatch } from '../../support/mismatch.js';
import type { Scalar } from './scalars.js';

/**
 * Makes the leaf type for `coerce: true`, whose `write` accepts whatever `fromRows` would. It has
 * no `primitive` shortcut, so generated code calls it for every value. Reading stays strict.
 */
export function coercing(scalar: Scalar, isKey: boolean): Scalar {
  const fromRow = isKey ? (scalar.keyFromRow ?? scalar.fromRow) : scalar.fromRow;

  function convert(value: unknown): unknown {
    // An opaque type's `fromRow` expects an encoded cell, and could misread a value that is already
    // decoded.
    const isFinished = scalar.opaque && succeeds(() => scalar.write(value, MAX_DEPTH));
    return isFinished ? value : fromRow(value);
  }

  function atom(value: unknown): unknown {
    const converted = convert(value);
    return scalar.atom ? scalar.atom(converted) : converted;
  }

  return {
    ...scalar,
    primitive: undefined,
    write: (value, depth) => scalar.write(convert(value), depth),
    atom,
  };
}

/** Wraps a leaf type so that its write error suggests `coerce`, if that would accept the value. */
export function suggestingCoerce(scalar: Scalar): Scalar {
  return {
    ...scalar,
    write(value, depth) {
      try {
        return scalar.write(value, depth);
      } catch (error) {
        if (error instanceof Mismatch && succeeds(() => scalar.fromRow(value))) {
          throw new Mismatch(`${error.expected} (or a field with coerce: true)`, error.found);
        }
        throw error;
      }
    },
  };
}

function succeeds(work: () => unknown): boolean {
  try {
    work();
    return true;
  } catch {
    return false;
  }
}
