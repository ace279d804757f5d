// Keys and the values of a keyset are selected as text, and compared as text. So no digit or
// microsecond is lost to the driver, to a column's mode or to a custom type.
import type { SQL, SQLWrapper } from 'drizzle-orm';
import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import { build, hasKey, type Condition } from '../keyset/condition.js';
import { MYSQL, POSTGRES, SQLITE } from '../source/databases.js';
import type { Expression, Finder } from './find.js';
import type { DrizzleModel } from './model.js';

export const INTEGER = /^(tiny|small|medium|big)?(int(eger|[248])?|serial)( unsigned)?$/;
export const BYTES = /^(bytea|(var)?binary(\(\d+\))?|(tiny|medium|long)?blob)$/;

/** The type that the schema declares. A field of a database view may have none. */
export function sqlTypeOf({ tableColumns }: DrizzleModel, name: string): string {
  const column: { getSQLType?(): string; dimensions?: number } = tableColumns[name];
  return (column.getSQLType?.().toLowerCase() ?? '') + '[]'.repeat(column.dimensions ?? 0);
}

/** Text from which the database reads the same value again. */
export function exactText({ sql, database }: Finder, type: string, column: SQLWrapper): SQL {
  const text = (value: SQLWrapper): SQL => sql`cast(${value} as ${sql.raw(database.textType)})`;
  if (database === POSTGRES || database.exactTypes.test(type)) return text(column);
  if (BYTES.test(type)) {
    // SQLite gives a null the hex of no bytes.
    return sql`case when ${column} is not null then lower(hex(${column})) end`;
  }
  // The plain text of a float is rounded.
  if (database === MYSQL) return text(type.startsWith('float') ? sql`${column} + 0e0` : column);
  return sql`case typeof(${column}) when 'real' then quote(${column}) else ${text(column)} end`;
}

/** postgres.js and PGlite would encode the text as a value of these types: 'true' would be false. */
const ENCODED_TYPES: Readonly<Record<string, string | undefined>> = {
  boolean: 'boolean',
  bool: 'boolean',
  json: 'jsonb',
  jsonb: 'jsonb',
  bytea: 'bytea',
};

function parameter({ sql, database }: Finder, type: string, value: unknown): SQLWrapper {
  if (database === POSTGRES) {
    const cast = ENCODED_TYPES[type];
    const text = sql.param(String(value));
    return cast ? sql`cast(cast(${text} as text) as ${sql.raw(cast)})` : text;
  }
  if (BYTES.test(type)) return sql`unhex(${sql.param(value)})`;
  // MySQL may compare a long integer with text as a float.
  const isLong = database !== SQLITE && INTEGER.test(type) && /^-?\d{16,}$/.test(String(value));
  if (!isLong) return sql.param(value);
  return sql`cast(${sql.param(value)} as decimal(20))`;
}

/** @param condition Its values are in the form of `exactText`. */
export function conditionOf(finder: Finder, model: DrizzleModel, condition: Condition): Expression {
  const { sql } = finder;
  function operand(name: string, value: unknown): SQLWrapper {
    if (value === null) return sql`null`;
    const type = sqlTypeOf(model, name);
    if (!Array.isArray(value)) return parameter(finder, type, value);
    return sql`(${finder.list(value.map((it) => parameter(finder, type, it)))})`;
  }
  return (columns) =>
    build<SQL>(condition, {
      compare: (name, operator, value) =>
        sql`${columns[name]} ${sql.raw(operator)} ${operand(name, value)}`,
      and: (parts) => sql`(${finder.list(parts, ' and ')})`,
      or: (parts) => sql`(${finder.list(parts, ' or ')})`,
    });
}

/** A safe integer is kept as a number, which takes far less memory in a key list than its text. */
export function keyValue(type: string, text: string): string | number {
  const number = Number(text);
  return Number.isSafeInteger(number) && INTEGER.test(type) ? number : text;
}

/** Some columns that identify rows, in the form of `exactText`. Usually they are the primary key. */
export class ExactKey {
  readonly extras: Readonly<Record<string, Expression>>;
  readonly #parts: readonly { readonly alias: string; readonly type: string }[];

  constructor(
    private readonly finder: Finder,
    private readonly model: DrizzleModel,
    readonly names = model.key,
    prefix = 'dtokit_key',
  ) {
    this.#parts = names.map((name, at) => ({
      alias: `${prefix}_${at}`,
      type: sqlTypeOf(model, name),
    }));
    this.extras = Object.fromEntries(
      this.#parts.map(({ alias, type }, at): [string, Expression] => [
        alias,
        (columns) => exactText(finder, type, columns[names[at]]),
      ]),
    );
  }

  /** The key of a row that was read with `extras`. */
  of(row: UnknownRecord): Key {
    return this.#parts.map(({ alias, type }) =>
      row[alias] === null ? null : keyValue(type, row[alias] as string),
    );
  }

  isIn(keys: readonly Key[]): Expression {
    return conditionOf(this.finder, this.model, hasKey(this.names, keys as unknown[][]));
  }
}
