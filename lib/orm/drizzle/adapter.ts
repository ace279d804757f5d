import { checkArgument } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { Order } from '../keyset/order.js';
import type { ChildQueries } from '../plan/children.js';
import type { Nesting } from '../plan/model.js';
import type { Adapter } from '../source/adapter.js';
import { POSTGRES, type Database } from '../source/databases.js';
import { lostOverride } from '../source/overrides.js';
import type { AnyQuery } from '../source/query.js';
import { keyTerms } from '../source/sorting.js';
import { driverOf } from './drivers.js';
import { Finder } from './find.js';
import { givenKey, hasOneSpelling } from './given-keys.js';
import { modelOfBuilder, type DrizzleModel } from './model.js';
import { keysetFor, sortingOf, type Sorting } from './order.js';
import { dialectOf, isWrapped, type QueryBuilder } from './query-builder.js';
import { DrizzleSession } from './session.js';

/** On PostgreSQL a batch takes one query, in which Drizzle nests the relations as JSON. */
export class DrizzleAdapter implements Adapter<DrizzleModel> {
  readonly root: DrizzleModel;
  readonly database: Database;
  readonly nests: Nesting;
  readonly hasPool: boolean;
  readonly altersQueries: boolean;
  readonly #finder: Finder;
  readonly #sorting: Sorting;

  constructor(
    source: unknown,
    private readonly query: AnyQuery,
  ) {
    const dialect = dialectOf(source);
    const builder = source as QueryBuilder;
    this.root = modelOfBuilder(builder);
    this.database = dialect.database;
    this.nests = this.database === POSTGRES ? 'all' : 'none';
    this.hasPool = driverOf(builder.session).isPool;
    this.altersQueries = isWrapped(builder);
    this.#finder = new Finder(builder, dialect);
    // This refuses a table without a primary key.
    keyTerms(this.root, []);
    this.#finder.checkFilter('where', query.where);
    for (const [path, child] of Object.entries((query.children ?? {}) as ChildQueries)) {
      this.#finder.checkFilter(`children.${path}.where`, child?.where);
    }
    this.#sorting = sortingOf(this.#finder, this.root, query.orderBy);
  }

  get keyset(): Order | undefined {
    return keysetFor(this.#finder, this.root, this.#sorting);
  }

  keyOf({ key }: DrizzleModel, row: UnknownRecord): Key {
    return key.map((name) => row[name]);
  }

  toKey(values: readonly unknown[]): Key | undefined {
    return givenKey(this.root, this.database, values);
  }

  connect(source: unknown): DrizzleSession {
    const { root, database, query } = this;
    const dialect = dialectOf(source);
    const builder = source as QueryBuilder;
    // Other relations of Drizzle 1 may have other filters, which the source's model would not know.
    const isSame = dialect.isVersion1
      ? builder.tableConfig === root.tableConfig
      : builder.table === root.table && builder.tableConfig.tsName === root.name;
    const expected = `the source's own table with the same relations, such as tx.query.${root.name}`;
    checkArgument(isSame, 'The argument of read()', expected, source);
    if (this.altersQueries && !isWrapped(builder)) {
      throw lostOverride('findMany', "Put the same wrapper around the transaction's table.");
    }
    const roots = {
      model: root,
      filters: [query.where],
      orderBy: this.#sorting.orderBy,
      hasLooseKeys: query.keys !== undefined && !hasOneSpelling(root, database),
    };
    const lease = driverOf(builder.session).lease?.();
    return new DrizzleSession(new Finder(builder, dialect), roots, lease);
  }
}
