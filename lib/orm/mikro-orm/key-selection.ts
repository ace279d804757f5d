import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import { POSTGRES } from '../source/databases.js';
import { BINARY_TYPES, InexactValue, type KeyColumn } from './keys.js';
import type { Support } from './support.js';
import type { Fragment } from './types.js';

/** The types whose values a driver gives as they are stored. */
const PLAIN_TYPES = /^((tiny|small|medium)?int(eger)?|(var)?char|text|uuid)\b/i;

const exactAlias = (at: number): string => `dtokit_key_${at}`;

export function asText(sql: string, { database }: Support): string {
  return `cast(${sql} as ${database.textType})`;
}

/**
 * Selects a key with a query builder, in a form that matches its entity and finds its row again.
 */
export class KeySelection {
  /**
   * @param properties The properties of the queried entity that hold the key.
   * @param columnSql Gives the SQL for a column of the queried table.
   */
  constructor(
    private readonly properties: readonly string[],
    private readonly columns: readonly KeyColumn[],
    private readonly columnSql: (name: string) => string,
    private readonly support: Support,
  ) {}

  fields(): (string | Fragment)[] {
    const exact = this.columns.flatMap((column, at) => {
      const sql = this.#exactSql(column);
      return sql ? [this.support.fragments.raw(`${sql} as ${exactAlias(at)}`)] : [];
    });
    return [...this.properties, ...exact];
  }

  keyIn(row: UnknownRecord): Key {
    const values = this.properties.map((name) => row[name]).flat(Infinity);
    return values.map((read, at) => {
      const exact = row[exactAlias(at)];
      return exact === undefined || exact === read ? read : new InexactValue(read, exact);
    });
  }

  /** The SQL for a column's exact value, or `undefined` if MikroORM reads it exactly anyway. */
  #exactSql({ name, type, scalar }: KeyColumn): string | undefined {
    const isBinary = BINARY_TYPES.test(type);
    const isPlain = isBinary || (PLAIN_TYPES.test(type) && scalar.runtimeType !== 'Date');
    if (isPlain && !scalar.hasConvertToJSValueSQL) return undefined;
    const sql = this.columnSql(name);
    return isBinary && this.support.database !== POSTGRES ? sql : asText(sql, this.support);
  }
}
