// Drizzle nests relations with LATERAL, which MariaDB lacks, and as JSON, which in SQLite can hold
// neither bytes nor long integers. So there an edge takes two queries: this one, and one for the rows.
import type { SQL, SQLWrapper } from 'drizzle-orm';
import { DtoKitError } from '../../support/errors.js';
import type { Key } from '../key-list/key-list.js';
import type { Edge } from '../plan/model.js';
import type { Aliased, Expression, Find, Finder } from './find.js';
import { Joins } from './joins.js';
import { linkOf } from './links.js';
import type { DrizzleModel } from './model.js';
import { childFind } from './selection.js';
import { ExactKey } from './values.js';

const PLACE = 'dtokit_place';

/**
 * The query for the keys of some parents with those of their children, in the children's order. A
 * parent without children has nulls there. The database pairs them, since it may take two values for
 * equal that JavaScript does not, as text that differs in case.
 */
export class PairQuery {
  readonly parentKey: ExactKey;
  /**
   * The children's key. A table without a primary key uses its join columns, which may match
   * several rows.
   */
  readonly childKey: ExactKey;
  readonly #child: Find;
  readonly #joinColumns: readonly string[];

  constructor(
    private readonly finder: Finder,
    private readonly model: DrizzleModel,
    private readonly edge: Edge<DrizzleModel>,
  ) {
    const target = edge.plan.model;
    this.#child = childFind(finder, edge);
    this.#joinColumns = linkOf(model, edge.path, finder.isVersion1).steps.at(-1)!.to;
    if (target.key.length === 0 && this.#child.limit !== undefined) {
      const message = `On ${finder.database.name}, a limit for ${model.name}.${edge.path} needs a primary key of ${target.name}, which has none. Declare one.`;
      throw new DtoKitError('INVALID_MODEL', message);
    }
    this.parentKey = new ExactKey(finder, model, model.key, 'dtokit_parent');
    const names = target.key.length > 0 ? target.key : this.#joinColumns;
    this.childKey = new ExactKey(finder, target, names, 'dtokit_child');
  }

  /** What the query for the children's rows must apply. */
  rowsFind(keys: readonly Key[]): Find {
    const { finder, model, edge } = this;
    const { where } = linkOf(model, edge.path, finder.isVersion1).steps.at(-1)!;
    return {
      filters: [where, edge.query?.where],
      condition: this.childKey.isIn(keys),
      orderBy: edge.plan.model.key.length > 0 ? undefined : this.#child.orderBy,
    };
  }

  sqlFor(keys: readonly Key[]): SQL {
    const { finder, childKey } = this;
    const { sql } = finder;
    const { filters, limit } = this.#child;
    const hasOwnOrder = this.edge.query?.orderBy !== undefined;
    const target = { columns: childKey.names, filters, ...(hasOwnOrder && this.#numbered(keys)) };
    const { tables, parent, child } = this.#join(keys, target);
    const selected = finder.list([
      ...this.#named(this.parentKey, parent),
      ...this.#named(childKey, child),
    ]);
    const order = finder.list((hasOwnOrder ? [PLACE] : childKey.names).map((name) => child[name]));
    if (limit === undefined) return sql`select ${selected} from ${tables} order by ${order}`;
    const partition = finder.list(this.model.key.map((name) => parent[name]));
    // A junction row whose child does not pass the filter must not take a place.
    const isAbsent = sql`${child[childKey.names[0]]} is null`;
    const place = sql`row_number() over (partition by ${partition} order by ${isAbsent}, ${order})`;
    const numbered = sql`select ${selected}, ${place} as place from ${tables}`;
    return sql`select * from (${numbered}) numbered where place <= ${limit} order by place`;
  }

  #named({ extras }: ExactKey, columns: Aliased): SQLWrapper[] {
    const { sql } = this.finder;
    return Object.entries(extras).map(
      ([name, it]) => sql`${it(columns)} as ${sql.identifier(name)}`,
    );
  }

  #join(keys: readonly Key[], target: Find): { tables: SQL; parent: Aliased; child: Aliased } {
    const { finder, model, edge } = this;
    const joins = new Joins(finder);
    const parent = joins.table(model, {
      columns: [...model.key, ...joins.sourceColumns(model, edge.path)],
      condition: this.parentKey.isIn(keys),
    });
    const chain = joins.follow(model, edge.path, parent.columns, target);
    const joined = chain.map(({ table, on }) => finder.sql`left join ${table} on ${on}`);
    const tables = finder.list([parent.table, ...joined], ' ');
    return { tables, parent: parent.columns, child: chain.at(-1)!.columns };
  }

  /**
   * The application's order can name the children's table only in that table's own query. So the
   * children of these parents are numbered there.
   */
  #numbered(keys: readonly Key[]): Find {
    const { finder } = this;
    const { sql } = finder;
    const { tables, child } = this.#join(keys, {});
    const joinColumns: Expression = (it) => finder.list(this.#joinColumns.map((name) => it[name]));
    const place: Expression = (columns) =>
      sql`row_number() over (order by ${finder.list(this.#child.orderBy!(columns))})`;
    return {
      extras: { [PLACE]: place },
      condition: (it) => sql`(${joinColumns(it)}) in (select ${joinColumns(child)} from ${tables})`,
    };
  }
}
