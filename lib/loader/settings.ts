import { checkArgument } from '../support/errors.js';

/** @internal */
export interface LoaderSettings {
  timeout?: number;
  paging?: number;
  readAhead?: number;
  nullEnding?: boolean;
  signal?: AbortSignal;
  /** Called as soon as the source fails, even between two chunks. */
  onFailure?: (error: unknown) => void;
}

/** Checks an option in milliseconds. A timer overflows at 2³¹ ms. */
export function checkTime(name: string, value: number, least = 0): number {
  const valid =
    typeof value === 'number' && value >= least && (value < 2 ** 31 || value === Infinity);
  checkArgument(valid, name, `milliseconds from ${least} to 2^31, or Infinity`, value);
  return value;
}

export function checkCount(name: string, value: number, least = 1): number {
  const valid = value === Infinity || (Number.isInteger(value) && value >= least);
  checkArgument(valid, name, `a whole number from ${least}, or Infinity`, value);
  return value;
}
