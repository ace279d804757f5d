import type { Driver } from 'typeorm';
import { checkArgument, DtoKitError } from '../../support/errors.js';
import { MYSQL, POSTGRES, SQLITE, type Database } from '../source/databases.js';
import { UUID } from '../source/uuid.js';
import type { ColumnMetadata } from './model.js';

const INTEGER = /^((tiny|small|medium|big)?int|integer|int[248]|unsigned big int)$/;
const BYTES = /bytea|binary|blob/;

/** PostgreSQL fails where it is asked for a number that a column cannot hold. */
const POSTGRES_BITS: Readonly<Record<string, number>> = { smallint: 16, integer: 32, bigint: 64 };

/**
 * Writes the SQL that selects a column's value, and sends it back in a later query, for one
 * database.
 */
export class Dialect {
  constructor(
    readonly database: Database,
    private readonly driver: Driver,
  ) {}

  name(name: string): string {
    return this.driver.escape(name);
  }

  column(alias: string, { databaseName, isVirtualProperty, query }: ColumnMetadata): string {
    if (isVirtualProperty && query) return `(${query(this.name(alias))})`;
    return `${this.name(alias)}.${this.name(databaseName)}`;
  }

  text(sql: string): string {
    return `cast(${sql} as ${this.database.textType})`;
  }

  /** Whether a keyset on the column's text is known to be exact. */
  isExact(column: ColumnMetadata): boolean {
    if (column.isVirtualProperty) return false;
    // In SQLite, a view's computed column has no type that would turn text back into a number.
    if (this.database === SQLITE && column.entityMetadata.tableType === 'view') return false;
    const type = this.#typeOf(column);
    const sized = column.length ? `${type}(${column.length})` : type;
    // MariaDB has a type of its own for a UUID, which compares as it sorts.
    return type === 'uuid' || this.database.exactTypes.test(sized);
  }

  /** A column of a key, selected as text wherever the driver might round or convert its value. */
  keyCell(alias: string, column: ColumnMetadata): string {
    const sql = this.column(alias, column);
    const type = this.#typeOf(column);
    if (this.database === SQLITE || BYTES.test(type)) return sql;
    if (this.database === POSTGRES) return /^(integer|smallint)$/.test(type) ? sql : this.text(sql);
    if (type !== 'float') return /bigint|decimal|date|time/.test(type) ? this.text(sql) : sql;
    throw refusedKey(column, 'MySQL rounds a FLOAT, so no row can be found by it. Use a DOUBLE.');
  }

  /**
   * Converts a value of the option `keys` to what `keyCell` selects. The column's transformer
   * applies to it, as in `where`. It returns `undefined` if no row can have this value.
   */
  toKeyCell(given: unknown, column: ColumnMetadata): unknown {
    const type = this.#typeOf(column);
    const value = isBytes(given) ? given : this.#toStored(given, column);
    if (BYTES.test(type)) return isBytes(value) ? Buffer.from(value) : undefined;
    if (isBytes(value)) return undefined;
    if (this.database !== SQLITE && /^(date)?time/.test(type)) {
      throw refusedKey(column, 'the option keys cannot spell its time exactly. Use where.');
    }
    const text = String(value);
    if (INTEGER.test(type)) return this.#toInteger(value, type);
    if (column.enum) return column.enum.map(String).includes(text) ? text : undefined;
    if (type === 'uuid') return UUID.test(text) ? text.toLowerCase() : undefined;
    if (column.generationStrategy === 'uuid' && UUID.test(text)) return text.toLowerCase();
    return this.database === POSTGRES && text.includes('\0') ? undefined : text;
  }

  #toStored(value: unknown, column: ColumnMetadata): unknown {
    if (column.type !== Number) return this.driver.preparePersistentValue(value, column);
    // For this type, the MySQL driver would cut a fraction off, and fail on a bigint.
    return [column.transformer ?? []].flat().reduce((it, transformer) => transformer.to(it), value);
  }

  #toInteger(value: unknown, type: string): number | string | undefined {
    const expected = 'text or a bigint if it is too large for a number';
    checkArgument(!isRounded(value), 'A key', expected, value);
    if (!/^-?\d+$/.test(String(value))) return undefined;
    const integer = BigInt(String(value));
    const bits = this.database === POSTGRES ? POSTGRES_BITS[type] : undefined;
    if (bits && BigInt.asIntN(bits, integer) !== integer) return undefined;
    const isText = (this.database === MYSQL && type === 'bigint') || isRounded(Number(integer));
    return isText ? String(integer) : Number(integer);
  }

  #typeOf(column: ColumnMetadata): string {
    return this.driver.normalizeType(column);
  }
}

function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value);
}

/** Whether a number is too large to tell an integer from its neighbours. */
export function isRounded(value: unknown): boolean {
  return typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
}

export function refusedKey(column: ColumnMetadata, reason: string): DtoKitError {
  const message = `Cannot read by the key ${column.entityMetadata.name}.${column.propertyPath}: ${reason}`;
  return new DtoKitError('INVALID_MODEL', message);
}
