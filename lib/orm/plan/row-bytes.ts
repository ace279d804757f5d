import type { UnknownRecord } from '../../support/json.js';
import type { Plan } from './model.js';
import { childrenIn, PropertyPath } from './paths.js';

/** How many rows of a batch are measured. */
const SAMPLES = 16;

/** What an object, and each value in it, takes besides any text or bytes. */
const OBJECT_BYTES = 64;
const VALUE_BYTES = 16;

/** The size of a column's value, which may be JSON or an object of the application's own. */
function valueBytes(column: unknown): number {
  const objects = new Set<unknown>();
  const values = [column];
  let bytes = 0;
  // The loop also visits the values that it adds.
  for (const value of values) {
    bytes += VALUE_BYTES;
    if (typeof value === 'string') {
      bytes += value.length;
    } else if (ArrayBuffer.isView(value)) {
      bytes += value.byteLength;
    } else if (typeof value === 'object' && value && !objects.has(value)) {
      objects.add(value);
      Object.values(value).forEach((member) => values.push(member));
    }
  }
  return bytes;
}

/** The size of some rows, with all that their plan has loaded for them. */
function graphBytes(root: Plan<unknown>, rows: readonly UnknownRecord[]): number {
  const plans = new Map(rows.map((row) => [row, root]));
  let bytes = 0;
  // The loop also visits the children that it adds.
  for (const [row, { columns, edges }] of plans) {
    bytes += OBJECT_BYTES;
    for (const path of columns) {
      bytes += valueBytes(new PropertyPath(path).get(row));
    }
    for (const { path, plan } of edges) {
      for (const child of childrenIn(new PropertyPath(path).get(row))) {
        if (!plans.has(child)) plans.set(child, plan);
      }
    }
  }
  return bytes;
}

/**
 * Estimates the size of one row from samples that are spread over a batch. The batch must not be
 * empty.
 */
export function rowBytes(plan: Plan<unknown>, rows: readonly UnknownRecord[]): number {
  const step = Math.ceil(rows.length / SAMPLES);
  const samples = rows.filter((_, at) => at % step === 0);
  return graphBytes(plan, samples) / samples.length;
}
