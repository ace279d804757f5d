import type { AbstractClass } from '../model/views/metadata.js';
import type { ViewRegistry } from '../model/views/registry.js';
import type { ViewNode } from '../model/views/view-tree.js';
import type { Source } from '../support/cursor.js';
import type { UnknownRecord } from '../support/json.js';
import { listPaths } from './paths/paths.js';
import { run, runAsync, runNow } from './paths/run.js';
import { helperSkeleton } from './paths/skeleton.js';
import type { PathOf, ValueHandler } from './paths/value-request.js';
import type { BuildOptions } from './paths/walk.js';
import { fromRows } from './rows/from-rows.js';
import type { Columns } from './rows/planning/plan.js';
import { selectionOf, type Selection } from './selection.js';

/**
 * The `columns` argument of `fromRows`. For each path whose column has another name, give that name
 * or a function of the row. For a nested view, a name is the prefix of its columns or the column
 * that holds its JSON. `'/'` gives the alias of the root's table. Inside children that come as
 * JSON, a function gets the child as its second argument.
 *
 * The root's alias needs no mapping if it is the name of the domain class, or its plural. A joined
 * table needs none if it is named after its field. A function must return the same result for the
 * same cells. For a value object, `Json` or `leaf()`, its result is not converted.
 *
 * @example
 * ```ts
 * const columns: ColumnMap<PostRow, { heading: string; first: string; last: string }> = {
 *   '/title': 'heading',
 *   '/author/name': (row) => `${row.first} ${row.last}`,
 * };
 * ```
 */
export type ColumnMap<View, Row = Record<string, unknown>> = {
  readonly [P in PathOf<View>]?: string | ((row: Row, child: Record<string, unknown>) => unknown);
};

/**
 * Builds domain objects from SQL rows or any other storage, and asks only for what a view needs.
 * ORM sources take it as their first argument. Inject it, or get it from `createDtoKit()`. It keeps
 * no state.
 */
export class DtoBuilder {
  /** @internal */
  constructor(
    /** @internal */
    private readonly registry: ViewRegistry,
    /** @internal */
    private readonly generate: boolean,
  ) {}

  /**
   * Builds one object by asking for the value at each path of the view. Keys come first, then
   * leaves, then nested views, each group by name.
   *
   * It throws one `BUILD_FAILED` error that lists every required path with no value. The result is
   * `null` if the handler sets the root to `null`.
   *
   * For a `oneOf()`, it asks for the property that names the branch first, and then for that
   * branch's paths. A view that nests itself in full is built until the handler sets `null`.
   *
   * @param handler A function that sets `request.value`, or a helper: an object with `@Path()`
   * methods.
   *
   * @example
   * ```ts
   * const stored: Record<string, unknown> = { '/id': 1, '/title': 'Hello' };
   *
   * const post = builder.build(PostRow, (request: ValueRequest) => {
   *   if (request.isLeaf) request.value = stored[request.path];
   * });
   * ```
   */
  build<T extends object>(
    view: AbstractClass<T>,
    handler: ValueHandler | object,
    options: BuildOptions<NoInfer<T>> = {},
  ): T {
    return runNow(run(this.registry.node(view), handler, options)) as T;
  }

  /**
   * Like `build`, but the handler may return promises. The paths are still asked for one at a time.
   * A helper that keeps state must not be used by two overlapping calls.
   *
   * @example
   * ```ts
   * declare function readValue(path: string): Promise<unknown>;
   *
   * const post = await builder.buildAsync(PostRow, async (request: ValueRequest) => {
   *   if (request.isLeaf) request.value = await readValue(request.path);
   * });
   * ```
   */
  async buildAsync<T extends object>(
    view: AbstractClass<T>,
    handler: ValueHandler | object,
    options: BuildOptions<NoInfer<T>> = {},
  ): Promise<T> {
    return (await runAsync(run(this.registry.node(view), handler, options))) as T;
  }

  /**
   * Lists the paths that `build` asks for, in order.
   *
   * It covers every branch of a `oneOf()`, and stops where a view nests itself. A computed field
   * has no path, but each of its `needs` has a nullable one.
   *
   * @example
   * ```ts
   * builder.paths(PostRow); // ['/', '/id', '/title', ...]
   * ```
   */
  paths(view: AbstractClass): string[] {
    return listPaths(this.registry.node(view));
  }

  /**
   * Returns the TypeScript source of a helper class for the view, with `@Path()` methods to fill
   * in.
   *
   * @example
   * ```ts
   * console.log(builder.helperSkeleton(PostRow));
   * ```
   */
  helperSkeleton(view: AbstractClass): string {
    return helperSkeleton(this.registry.node(view));
  }

  /**
   * Turns flat SQL rows into domain objects. The result is lazy, and can be read once. Closing it
   * closes `rows`.
   *
   * The path `/author/name` reads the column `author_name`, ignoring case and underscores.
   * Consecutive rows with the same key make one object, so order a query that joins a list by the
   * root's key. A cell is converted to its field's type if nothing is lost, and is an error
   * otherwise.
   *
   * Rows may also have dotted names (Sequelize's `raw`), nested objects (Prisma, Mongoose's
   * `lean()`, whose `_id` matches `id`), table prefixes (TypeORM's `getRawMany()`), or an object
   * for each table (Drizzle's joins, mysql2's `nestTables`).
   * - A child with no key is made once for each row, and is refused if another list multiplies the
   *   rows.
   * - A view that nests itself goes as deep as the columns do, as in `manager_manager_id`.
   * - A column with a nested field's own name holds its children as JSON. There, `NULL` is an empty
   *   list unless the field is nullable, and a keys-only field also accepts bare keys. Maps of
   *   views and lists of lists must come this way, or from a function.
   * - Copies of an entity share one object, for up to 10,000 entities of each view.
   *
   * @param rows An array, an iterable, an async iterable, or a Node or web stream.
   * @param columns The paths whose columns do not follow the naming rule. Default: none.
   *
   * @example
   * ```ts
   * const rows = [{ id: 1, heading: 'Hello', author_id: 7, author_name: 'Ada' }];
   *
   * for await (const post of builder.fromRows(PostRow, rows, { '/title': 'heading' })) {
   *   console.log(post.title);
   * }
   * ```
   */
  fromRows<T extends object, Row>(
    view: AbstractClass<T>,
    rows: Source<Row>,
    columns: ColumnMap<NoInfer<T>, NoInfer<Row>> = {},
    options: {
      /**
       * Whether the driver returns JSON columns `'parsed'`, as `pg` does, or as `'text'`, as SQLite
       * does. It decides what a string in a `Json` field means. Default: the string is parsed as
       * JSON, and a warning is logged once for each field.
       */
      readonly json?: 'parsed' | 'text';
    } = {},
  ): AsyncIterable<T> {
    const settings = { columns: columns as Columns, json: options.json, generate: this.generate };
    return fromRows(
      this.registry,
      view,
      rows as Source<UnknownRecord>,
      settings,
    ) as AsyncIterable<T>;
  }

  /**
   * Returns the tree of stored properties that a view reads, so that you can write a query that
   * selects only those.
   *
   * @example
   * ```ts
   * const { properties, nested } = builder.selection(PostRow);
   * console.log(properties, Object.keys(nested)); // The columns, and the relations to join.
   * ```
   */
  selection(view: AbstractClass): Selection {
    return selectionOf(this.registry.node(view));
  }

  /** @internal For the ORM sources. */
  nodeOf(view: AbstractClass): ViewNode {
    return this.registry.node(view);
  }
}
