// How a later copy of an entity relates to an earlier one. Three classes compare copies, because
// each holds them in another form: `CopyComparison` has domain objects, `DraftConflicts` has parsed
// JSON, and the builder's `Comparison` has rows. They share these rules, `sameLeaf` and `isSameKey`.

/** The later copy adds nothing. */
export const SAME = 0;
/** The later copy has something loaded that the earlier one lacks. */
export const FULLER = 1;
/** The two copies have different values. */
export const CONFLICT = 2;

/** The verdict on a whole is the highest of the verdicts on its parts. */
export type Verdict = typeof SAME | typeof FULLER | typeof CONFLICT;

export function highest(a: Verdict, b: Verdict): Verdict {
  return a > b ? a : b;
}

/**
 * The verdict on two values of a field, if they are identical or one is not loaded. A value that is
 * not loaded never conflicts. Otherwise it returns `undefined`, and their contents must be compared.
 */
export function quickVerdict(earlier: unknown, later: unknown): Verdict | undefined {
  if (later === undefined || later === earlier) return SAME;
  return earlier === undefined ? FULLER : undefined;
}
