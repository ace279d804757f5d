import { checkArgument } from '../../support/errors.js';
import { isPlainObject, type Bag } from '../../support/json.js';
import type { Condition } from '../keyset/condition.js';
import { conditionSql } from '../source/sql.js';
import { ALIAS, type Fragments } from './fragments.js';
import type { MikroModel } from './model.js';
import type { Platform } from './types.js';

/** Whether a condition may join a collection, which gives a row once for each of its children. */
export function joinsCollection(model: MikroModel, condition: unknown, prefix = ''): boolean {
  if (Array.isArray(condition)) return condition.some((it) => joinsCollection(model, it, prefix));
  if (typeof condition !== 'object' || !condition || ArrayBuffer.isView(condition)) return false;
  return Object.entries(condition).some(([name, value]) => {
    if (name.startsWith('$')) return joinsCollection(model, value, prefix);
    const path = prefix + name;
    const relation = model.relations.get(path);
    if (relation?.many) return true;
    const { kind, polymorphic } = model.properties.get(path) ?? {};
    if (kind === 'embedded') return joinsCollection(model, value, `${path}.`);
    // An entity stands for its key.
    const leadsOn = relation && !polymorphic && isPlainObject(value);
    return !!leadsOn && joinsCollection(relation.target(), value);
  });
}

/** The `where` of one source or nested list, as it was when it was given. */
export class SourceWhere {
  readonly joinsCollection: boolean;
  readonly #copy: () => unknown;

  constructor(
    model: MikroModel,
    where: unknown,
    private readonly fragments: Fragments,
    private readonly platform: Platform,
  ) {
    const isValid = !['boolean', 'function', 'symbol'].includes(typeof where);
    checkArgument(isValid, 'where', 'a condition, a primary key or a list of them', where);
    this.joinsCollection = joinsCollection(model, where);
    this.#copy = fragments.copier(where ?? {});
  }

  /**
   * A new copy for one query. It is always an object, since a query builder takes a string for SQL,
   * whereas `find` takes it for a primary key.
   * @param condition A further condition on the entity's own columns.
   */
  with(condition?: Condition): Bag {
    const copy = this.#copy();
    const where = isPlainObject(copy) ? copy : { $and: [copy] };
    return condition ? { ...where, ...this.entryOf(condition) } : where;
  }

  entryOf(condition: Condition): Bag {
    const params: unknown[] = [];
    const bind = (value: unknown): string => {
      params.push(value);
      return '?';
    };
    const columnSql = (name: string): string => this.platform.quoteIdentifier(`${ALIAS}.${name}`);
    return this.fragments.entry(`(${conditionSql(condition, columnSql, bind)})`, params, []);
  }
}
