import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { KeyedRow } from '../key-list/key-queries.js';
import type { BatchRequest, BatchRow } from '../keyset/batch.js';
import type { Order } from '../keyset/order.js';
import type { Edge, Model, Nesting, Plan } from '../plan/model.js';
import type { Database } from './databases.js';

/**
 * Everything that differs between ORMs. An adapter is made for one source, with that source's
 * `where` and `orderBy`. Its constructor refuses a version, a database or an order that it cannot
 * serve. "Roots" are the source's top-level rows.
 */
export interface Adapter<M extends Model> {
  readonly root: M;
  readonly database: Database;
  readonly nests: Nesting;
  /** The order as a keyset, if that is known to be exact. Otherwise the source reads a key list. */
  readonly keyset: Order | undefined;
  /**
   * The rows that batches may grow to. For the children of 1000 parents, PostgreSQL often scans
   * their whole table, so a few large batches cost it less than many small ones.
   */
  readonly largestBatch?: number;
  /**
   * Whether two queries may run at once. In a transaction they may not, since it has one
   * connection.
   */
  readonly hasPool: boolean;
  /** Whether the ORM gives the same object for an entity each time, as an identity map does. */
  readonly sharesObjects?: boolean;
  /**
   * Whether the application's code can lower a query's limit or drop rows from its result. A short
   * result is then not taken as the end, and only then does `readKeys` get an `offset`.
   */
  readonly altersQueries?: boolean;
  /** The values of a row's primary key. */
  keyOf(model: M, row: UnknownRecord): Key;
  /**
   * Converts a key of the option `keys` to the form that `readKeys` gives. Raw SQL and search
   * engines may give a number as text or as a bigint, and a UUID in capitals. It returns
   * `undefined` if no row can have this key.
   */
  toKey(values: readonly unknown[]): Key | undefined;
  /**
   * Binds to the connection, the transaction and the filters that `source` has at this moment.
   * Without `around`, it is called once, while the source is made. With `around`, it is called for
   * each batch, with what the application passed to `read`. It throws if that is not a source of
   * the root's model.
   */
  connect(source: unknown): Session<M>;
}

/**
 * The queries of a source. Each query for roots applies the source's `where`, and everything that
 * the application has put on its ORM. A method may be called again if its connection was lost. With
 * `hasPool`, the calls for two batches may overlap. The queries for keys and for the count get the
 * plan too, since `find` may drop a root that lacks a required relation which the view reads.
 */
export interface Session<M> {
  /**
   * It is present if the queries run in a transaction, or on a connection that must be given back.
   */
  readonly lease?: Lease;
  /** One batch of the keyset, with the plan's nested edges. `order` is the adapter's `keyset`. */
  readBatch(plan: Plan<M>, order: Order, request: BatchRequest): Promise<BatchRow<UnknownRecord>[]>;
  /**
   * Whether the application's code leaves the keyset's queries their meaning. It is asked once, before
   * the first batch that has a condition. If not, the source goes on by key list.
   */
  allowsKeyset?(order: Order): Promise<boolean>;
  /** The key of each root, once, in the source's order. The primary key breaks ties. */
  readKeys(limit: number, offset: number, plan: Plan<M>): Promise<Key[]>;
  /** The roots that have these keys, in any order, with the plan's nested edges. */
  readRows(plan: Plan<M>, keys: readonly Key[]): Promise<KeyedRow[]>;
  /** The roots in the source's order, as `readKeys` has it, with the plan's nested edges. */
  readRange(plan: Plan<M>, limit: number, offset: number): Promise<UnknownRecord[]>;
  /** The number of roots, as the ORM's own `count` gives it. */
  countRoots(plan: Plan<M>): Promise<number>;
  /** Those of the keys whose roots exist and pass `where`, in any order. */
  filterKeys(keys: readonly Key[], plan: Plan<M>): Promise<Key[]>;
  /**
   * For each parent in turn, the number of children that `find` would load for it. The database
   * counts them, and the option `children` does not apply.
   */
  countChildren(model: M, path: string, parents: readonly UnknownRecord[]): Promise<number[]>;
  /**
   * Loads a deferred edge. It returns the parents that still exist, either as they are or as new
   * objects.
   */
  loadEdge(
    model: M,
    edge: Edge<M>,
    parents: readonly UnknownRecord[],
  ): Promise<readonly UnknownRecord[]>;
  /** Called for the roots of a batch when all their edges are loaded. Load hooks may run here. */
  finish?(plan: Plan<M>, roots: readonly UnknownRecord[]): Promise<void>;
}

/** A transaction or a connection that the source may outlive. */
export interface Lease {
  /**
   * Whether it has ended, also if its connection now serves another transaction. It is asked before
   * and after the queries of a batch. Rows that were read while it ended are dropped.
   * @param error What a query threw, if one failed.
   */
  hasEnded(error?: unknown): boolean | Promise<boolean>;
}
