/**
 * The values of `DtoKitError.code`. They are stable, and later releases may add more.
 *
 * - `INVALID_MODEL`: the views failed the start-up checks, a domain class cannot be constructed, or
 *   a view does not fit its ORM.
 * - `UNKNOWN_VIEW`: a call named a view that is not registered.
 * - `INVALID_ROUTE`: a route's decorators cannot work as they are written.
 * - `INVALID_ARGUMENT`: an option or an argument is wrong.
 * - `INVALID_VALUE`: a value does not fit the view that writes it.
 * - `INVALID_JSON`: the input is not JSON.
 * - `INVALID_INPUT`: the JSON does not fit the view that reads it.
 * - `INVALID_HELPER`, `BUILD_FAILED`, `VIEW_LOOP`: `DtoBuilder` found a wrong `@Path`, a path with
 *   no value, or views that nest each other without end.
 * - `INVALID_COLUMN`, `INVALID_ROW`: in `fromRows`, the columns or a cell do not fit the view.
 * - `INVALID_SOURCE`: a source is not iterable, or cannot give exactly the rows that the ORM would.
 * - `SOURCE_OVERFLOW`: more items had to be held in memory than a limit allows.
 * - `INVALID_STATE`: a loader was used in the wrong state, a source outlived its transaction, or a
 *   resumed load repeated a row.
 * - `BAD_LOAD_REQUEST`, `WRONG_CHUNK`, `LOAD_GONE`, `TOO_MANY_LOADS`, `SERVER_BUSY`,
 *   `RELAY_UNAVAILABLE`: the server refused a request of a load.
 * - `HTTP_ERROR`, `NETWORK_ERROR`, `PROTOCOL_ERROR`: the client got an error status, ran out of
 *   retries, or got a response that it cannot use.
 */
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

/** One wrong value, in `DtoKitError.issues` or in the 400 response to a request body. */
export interface DtoIssue {
  /** The path to the value, such as `/900/port/name`. A number is the index in a list. */
  readonly path: string;
  /** What the value should have been, such as `a string`. */
  readonly expected: string;
  /** A short description of the actual value, such as `42`, `an array` or `nothing`. */
  readonly found: string;
  /**
   * A sentence that a form can show, such as `email must be an email`. It is set on every issue of
   * a body that `@DtoBody()` refuses. For a validation rule or a schema, it is their own message.
   */
  readonly message?: string;
}

/**
 * The class of every error that this package raises. Check `code`, since messages may be reworded.
 *
 * @example
 * ```ts
 * try {
 *   converter.deserialize(PostRow, '{"id":1,"title":5}');
 * } catch (error) {
 *   if (!(error instanceof DtoKitError) || error.code !== 'INVALID_INPUT') throw error;
 *   console.log(error.issues); // [{ path: '/title', expected: 'a string', found: '5' }, ...]
 * }
 * ```
 */
export class DtoKitError extends Error {
  /** The name of the error's class. */
  override readonly name: string = 'DtoKitError';
  /** The wrong values, if the error is about data. Otherwise it is empty. */
  readonly issues: readonly DtoIssue[];

  constructor(
    /** The kind of error. It stays the same between releases. */
    readonly code: DtoKitErrorCode,
    message: string,
    options?: { cause?: unknown; issues?: readonly DtoIssue[] },
  ) {
    super(message, options);
    this.issues = options?.issues ?? [];
  }
}

/** Makes one error for several problems, with a line for each. */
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

/** Makes the error for JSON that does not fit its view. */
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

/** Describes a value briefly, for a message. It never prints the contents of an object. */
export function describe(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (typeof value === 'string') {
    return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  }
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return value.name || 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return 'an array';
  const name = (Object.getPrototypeOf(value) as object | null)?.constructor?.name;
  return !name || name === 'Object' ? 'an object' : `an instance of ${name}`;
}

export function messageOf(error: unknown): string {
  return String((error as Error | undefined)?.message ?? error);
}
