/** Stable error codes. Later releases may add to them. */
export type DtoKitErrorCode =
  | 'INVALID_MODEL'
  | 'UNKNOWN_VIEW'
  | 'INVALID_ARGUMENT'
  | 'INVALID_VALUE'
  | 'INVALID_JSON'
  | 'INVALID_INPUT'
  | 'INVALID_HELPER'
  | 'BUILD_FAILED'
  | 'VIEW_LOOP'
  | 'INVALID_COLUMN'
  | 'INVALID_ROW'
  | 'INVALID_SOURCE'
  | 'SOURCE_OVERFLOW'
  | 'INVALID_STATE'
  | 'INVALID_ROUTE'
  | 'BAD_LOAD_REQUEST'
  | 'WRONG_CHUNK'
  | 'LOAD_GONE'
  | 'TOO_MANY_LOADS'
  | 'SERVER_BUSY'
  | 'RELAY_UNAVAILABLE'
  | 'HTTP_ERROR'
  | 'NETWORK_ERROR'
  | 'PROTOCOL_ERROR';

/** One wrong value. */
export interface DtoIssue {
  /** Where it is, such as `/900/port/name`. */
  readonly path: string;
  readonly expected: string;
  readonly found: string;
  /**
   * A sentence that a form can show, such as `email must be an email`. Every issue of a body that
   * `@DtoBody()` refuses has one. For a rule or a schema, it is their own message.
   */
  readonly message?: string;
}

/** Every error that the package raises. Branch on `code`; messages may be reworded. */
export class DtoKitError extends Error {
  override readonly name: string = 'DtoKitError';
  /** The wrong values, when the error is about data. */
  readonly issues: readonly DtoIssue[];

  constructor(
    readonly code: DtoKitErrorCode,
    message: string,
    options?: { cause?: unknown; issues?: readonly DtoIssue[] },
  ) {
    super(message, options);
    this.issues = options?.issues ?? [];
  }
}

/** One error for several problems, a line each. */
export function listError(
  code: DtoKitErrorCode,
  title: string,
  problems: readonly string[],
  options?: { cause?: unknown; issues?: readonly DtoIssue[] },
): DtoKitError {
  return new DtoKitError(code, [`${title}:`, ...problems].join('\n- '), options);
}

export function issuesError(
  code: DtoKitErrorCode,
  title: string,
  issues: readonly DtoIssue[],
  cause?: unknown,
): DtoKitError {
  const lines = issues.map((it) => `${it.path}: expected ${it.expected}, found ${it.found}`);
  return listError(code, title, lines, cause === undefined ? { issues } : { issues, cause });
}

/** JSON that does not fit the view that reads it. */
export function inputError(what: string, ...issues: DtoIssue[]): DtoKitError {
  return issuesError('INVALID_INPUT', `Cannot read ${what}`, issues);
}

export function hasCode(error: unknown, ...codes: DtoKitErrorCode[]): error is DtoKitError {
  return error instanceof DtoKitError && codes.includes(error.code);
}

/** Throws `INVALID_ARGUMENT` unless `valid`. */
export function checkArgument(
  valid: unknown,
  name: string,
  expected: string,
  value: unknown,
): asserts valid {
  if (!valid) {
    const message = `${name} must be ${expected}, not ${describe(value)}.`;
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }
}

/** A short account of a value for messages. It never prints the contents of an object. */
export function describe(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (typeof value === 'string') {
    return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  }
  if (typeof value === 'function') return value.name || 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return 'an array';
  const name = (Object.getPrototypeOf(value) as object | null)?.constructor?.name;
  return !name || name === 'Object' ? 'an object' : `an instance of ${name}`;
}

export function messageOf(error: unknown): string {
  return String((error as Error | undefined)?.message ?? error);
}
