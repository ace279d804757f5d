import { checkArgument } from '../../support/errors.js';
import { isPlainObject, type Bag } from '../../support/json.js';
import type { Condition } from '../keyset/condition.js';
import { conditionSql } from '../source/sql.js';
import { ALIAS, type Fragments } from './fragments.js';
import type { Platform } from './types.js';

/** The `where` of one source, as it was when the source was made. */
export class SourceWhere {
  readonly #copy: () => unknown;

  constructor(
    where: unknown,
    private readonly fragments: Fragments,
    private readonly platform: Platform,
  ) {
    const isValid = !['boolean', 'function', 'symbol'].includes(typeof where);
    checkArgument(isValid, 'where', 'a condition, a primary key or a list of them', where);
    this.#copy = fragments.copier(where ?? {});
  }

  /**
   * A new copy for one query. It is always an object, since a query builder takes a string for SQL,
   * whereas `find` takes it for a primary key.
   * @param condition A further condition on the root's columns.
   */
  with(condition?: Condition): Bag {
    const copy = this.#copy();
    const where = isPlainObject(copy) ? copy : { $and: [copy] };
    if (!condition) return where;
    const params: unknown[] = [];
    const bind = (value: unknown): string => {
      params.push(value);
      return '?';
    };
    const columnSql = (name: string): string => this.platform.quoteIdentifier(`${ALIAS}.${name}`);
    const sql = conditionSql(condition, columnSql, bind);
    return { ...where, ...this.fragments.entry(`(${sql})`, params, []) };
  }
}
