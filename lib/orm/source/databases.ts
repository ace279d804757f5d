import { DtoKitError } from '../../support/errors.js';

/** What differs between databases. */
export interface Database {
  readonly name: string;
  /** Where it sorts nulls by default. */
  readonly nulls: 'largest' | 'smallest';
  /** Whether `ORDER BY` takes `NULLS FIRST` and `NULLS LAST`. */
  readonly hasNullsClause: boolean;
  /** The type that makes `CAST` give a value's text. */
  readonly textType: string;
  /**
   * The column types that a keyset may use when it selects their text. The database must read that
   * text back as the same value, and compare the values in the order in which it sorts them.
   */
  readonly exactTypes: RegExp;
  /** Whether a column that the ORM declares as text may be sorted in one way and compared in another. */
  readonly hasMisleadingText: boolean;
  /** The most values of keys in one query, which keeps it below the limits on parameters and nesting. */
  readonly maxKeyValues: number;
}

export const POSTGRES: Database = {
  name: 'PostgreSQL',
  nulls: 'largest',
  hasNullsClause: true,
  textType: 'text',
  // PostgreSQL sorts and compares a type with the same operators, and reads every type back from
  // its text.
  exactTypes: /./,
  hasMisleadingText: false,
  maxKeyValues: 4000,
};

export const MYSQL: Database = {
  name: 'MySQL or MariaDB',
  nulls: 'smallest',
  hasNullsClause: false,
  textType: 'char',
  // The text of a FLOAT is rounded, and a DECIMAL may be compared with text as a float. A TIMESTAMP
  // repeats an hour where clocks change. Long text is sorted by its first 1024 bytes only.
  exactTypes:
    /^((tiny|small|medium|big)?int(eger)?|serial|bool(ean)?|date(time)?|(var)?char(?!\((?!(1?\d?\d|2[0-4]\d|25[0-5])\))))\b/i,
  // An ENUM is sorted by its number, and compared as text.
  hasMisleadingText: true,
  maxKeyValues: 4000,
};

export const SQLITE: Database = {
  name: 'SQLite',
  nulls: 'smallest',
  hasNullsClause: true,
  textType: 'text',
  // The text of a REAL has only 15 digits, and a DECIMAL is stored as one.
  exactTypes: /^((tiny|small|medium|big)?int(eger)?|bool(ean)?|date(time)?|(var)?char|text)\b/i,
  hasMisleadingText: false,
  // An expression may be at most 1000 deep, and each part of an OR adds a level.
  maxKeyValues: 900,
};

/** @param found What the ORM calls the database. */
export function unsupportedDatabase(source: string, found: string): DtoKitError {
  const message = `${source} supports PostgreSQL, MySQL, MariaDB and SQLite, but this connection is to ${found}. For another database, use keysetPages().`;
  return new DtoKitError('INVALID_ARGUMENT', message);
}

/** @param found The version if it is known, or else what the ORM lacks. */
export function unsupportedVersion(source: string, supported: string, found: string): DtoKitError {
  const message = `${source} supports ${supported}, but found ${found}. Install a supported version, or use keysetPages().`;
  return new DtoKitError('INVALID_ARGUMENT', message);
}
