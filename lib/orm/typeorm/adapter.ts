import type { FindManyOptions } from 'typeorm';
import { checkArgument } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { Order } from '../keyset/order.js';
import type { Adapter } from '../source/adapter.js';
import { SQLITE, type Database } from '../source/databases.js';
import { isOverridden, lostOverride } from '../source/overrides.js';
import type { AnyQuery } from '../source/query.js';
import { Dialect } from './dialect.js';
import { keyOf } from './entity-reader.js';
import { modelOf, type TypeOrmModel } from './model.js';
import { keysetFor, orderOf, type SortTerm } from './order.js';
import { TypeOrmSession } from './session.js';
import { checkRepository, dataSourceOf, supportedDatabase, type AnyRepository } from './support.js';
import { copyOfWhere } from './where.js';

/**
 * The keyset of the default order is cached, since a detail route makes a source for each request.
 */
const defaultKeysets = new WeakMap<TypeOrmModel, Order | undefined>();

export class TypeOrmAdapter implements Adapter<TypeOrmModel> {
  readonly root: TypeOrmModel;
  readonly database: Database;
  readonly nests = 'to-one';
  readonly largestBatch = 4000;
  readonly hasPool: boolean;
  readonly #repository: AnyRepository;
  readonly #dialect: Dialect;
  readonly #findOptions: FindManyOptions;
  readonly #order: readonly SortTerm[];

  constructor(
    repository: unknown,
    private readonly query: AnyQuery & { readonly withDeleted?: unknown },
  ) {
    const { withDeleted = false } = query;
    checkArgument(typeof withDeleted === 'boolean', 'withDeleted', 'true or false', withDeleted);
    checkRepository(repository, 'The source');
    const dataSource = dataSourceOf(repository.manager);
    this.database = supportedDatabase(repository);
    this.root = modelOf(dataSource, repository.metadata);
    // A query runner has one connection, and so has SQLite.
    this.hasPool = this.database !== SQLITE && !repository.manager.queryRunner;
    this.#repository = repository;
    this.#dialect = new Dialect(this.database, dataSource.driver);
    // An option that was not given stays absent, so that a custom find can fill in its default.
    this.#findOptions = {
      // The application may pass the same filter to a query of its own before the source is read.
      ...(query.where !== undefined && { where: copyOfWhere(query.where) }),
      ...(query.withDeleted !== undefined && { withDeleted }),
    };
    this.#order = orderOf(this.root, query.orderBy);
  }

  get keyset(): Order | undefined {
    const { root, query } = this;
    if (query.orderBy !== undefined) return keysetFor(root, query.orderBy, this.#dialect);
    if (!defaultKeysets.has(root)) defaultKeysets.set(root, keysetFor(root, {}, this.#dialect));
    return defaultKeysets.get(root);
  }

  keyOf(_model: TypeOrmModel, row: UnknownRecord): Key {
    return keyOf(row);
  }

  toKey(values: readonly unknown[]): Key | undefined {
    const { primaryColumns } = this.root.metadata;
    const key = values.map((value, at) => this.#dialect.toKeyCell(value, primaryColumns[at]));
    return key.includes(undefined) ? undefined : key;
  }

  connect(source: unknown): TypeOrmSession {
    const name = 'The argument of read()';
    checkRepository(source, name);
    const expected = `a repository of ${this.root.name} from the same data source`;
    checkArgument(source.metadata === this.root.metadata, name, expected, source.metadata.name);
    for (const method of ['find', 'createQueryBuilder'] as const) {
      if (!isOverridden(this.#repository, method) || isOverridden(source, method)) continue;
      throw lostOverride(method, 'Call read(manager.withRepository(repository)).');
    }
    return new TypeOrmSession(source, this.#dialect, this.#findOptions, this.#order);
  }
}
