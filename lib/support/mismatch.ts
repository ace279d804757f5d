import { describe, messageOf, type DtoIssue } from './errors.js';

/** The most issues in one error. It limits the work and the size of the response. */
export const MAX_ISSUES = 100;

/**
 * The internal error for a wrong value. Each level adds its step to the path as the error passes
 * through, so valid data spends no time on paths. Callers turn it into a `DtoKitError`, and users
 * never see it.
 */
export class Mismatch extends Error {
  steps: (string | number)[] = [];

  constructor(
    public expected: string,
    public found: string,
    options?: ErrorOptions,
  ) {
    super(`expected ${expected}, found ${found}`, options);
  }

  toIssue(): DtoIssue {
    return { path: `/${this.steps.join('/')}`, expected: this.expected, found: this.found };
  }
}

export function mismatch(expected: string, value: unknown): never {
  throw new Mismatch(expected, describe(value));
}

export function tooDeep(): never {
  throw new Mismatch('nesting within maxDepth', 'a deeper or circular value');
}

/**
 * Puts `steps` before an error's path. An error from a getter or a codec is wrapped in a
 * `Mismatch`.
 */
export function within(error: unknown, ...steps: (string | number)[]): Mismatch {
  const result =
    error instanceof Mismatch
      ? error
      : new Mismatch('a value that converts', `an error (${messageOf(error)})`, { cause: error });
  result.steps.unshift(...steps);
  return result;
}

/** Converts the value at one step of a path, and adds that step to any error. */
export function atStep(step: string | number, convert: () => unknown): unknown {
  try {
    return convert();
  } catch (error) {
    throw within(error, step);
  }
}
