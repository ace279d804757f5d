import { describe, messageOf, type DtoIssue } from './errors.js';

/** Enough to act on, and a bound on the work and the size of an error. */
export const MAX_ISSUES = 100;

/**
 * A wrong value on its way up the stack. Each level adds its own step to the path as the error
 * passes, so correct data pays nothing for paths. It never reaches users: callers turn it into
 * a `DtoKitError`.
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

/** Prefixes the path. An error from users' code (a getter, a codec) becomes a mismatch too. */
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
