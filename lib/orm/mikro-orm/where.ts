import { checkArgument } from '../../support/errors.js';
import { isPlainObject, type UnknownRecord } from '../../support/json.js';
import type { Condition } from '../keyset/condition.js';
import { conditionSql } from '../source/sql.js';
import { ALIAS, type Fragments } from './fragments.js';
import type { MikroModel } from './model.js';
import type { Platform } from './types.js';

interface Join {
  readonly path: string;
  readonly many: boolean;
}

/** The relations that a condition may join, up to the first collection on each path. */
function joinsOf(model: MikroModel, condition: unknown, prefix = ''): Join[] {
  if (Array.isArray(condition)) return condition.flatMap((it) => joinsOf(model, it, prefix));
  if (typeof condition !== 'object' || !condition || ArrayBuffer.isView(condition)) return [];
  return Object.entries(condition).flatMap(([name, value]): Join[] => {
    if (name.startsWith('$')) return joinsOf(model, value, prefix);
    const path = prefix + name;
    const relation = model.relations.get(path);
    if (relation?.many) return [{ path, many: true }];
    const { kind, polymorphic } = model.properties.get(path) ?? {};
    if (kind === 'embedded') return joinsOf(model, value, `${path}.`);
    // An entity as the value is compared by its key, which needs no join.
    if (!relation || polymorphic || !isPlainObject(value)) return [];
    const below = joinsOf(relation.target(), value);
    return [{ path, many: false }, ...below.map((it) => ({ ...it, path: `${path}.${it.path}` }))];
  });
}

/** Whether a condition may join a collection, which gives a row once for each of its children. */
export function joinsCollection(model: MikroModel, condition: unknown): boolean {
  return joinsOf(model, condition).some(({ many }) => many);
}

/** The `where` of one source or nested list, as it was when it was given. */
export class SourceWhere {
  readonly joinsCollection: boolean;
  /** The paths of the to-one relations that it may join. */
  readonly toOnePaths: readonly string[];
  readonly #copy: () => unknown;

  constructor(
    model: MikroModel,
    where: unknown,
    private readonly fragments: Fragments,
    private readonly platform: Platform,
  ) {
    const isValid = !['boolean', 'function', 'symbol'].includes(typeof where);
    checkArgument(isValid, 'where', 'a condition, a primary key or a list of them', where);
    const joins = joinsOf(model, where);
    this.joinsCollection = joins.some(({ many }) => many);
    this.toOnePaths = joins.filter(({ many }) => !many).map(({ path }) => path);
    this.#copy = fragments.copier(where ?? {});
  }

  /**
   * A new copy for one query. It is always an object, since a query builder takes a string for SQL,
   * whereas `find` takes it for a primary key.
   * @param condition A further condition on the entity's own columns.
   */
  copy(condition?: Condition): UnknownRecord {
    const copy = this.#copy();
    const where = isPlainObject(copy) ? copy : { $and: [copy] };
    return condition ? { ...where, ...this.entryOf(condition) } : where;
  }

  /** A condition on the entity's own columns, as a raw SQL member of a `where`. */
  entryOf(condition: Condition): UnknownRecord {
    const params: unknown[] = [];
    const bind = (value: unknown): string => {
      params.push(value);
      return '?';
    };
    const columnSql = (name: string): string => this.platform.quoteIdentifier(`${ALIAS}.${name}`);
    return this.fragments.entry(`(${conditionSql(condition, columnSql, bind)})`, params, []);
  }
}
