// Which versions and databases are supported. TypeORM's objects do not tell their version, so the
// members that it does not document are looked for instead.
import type { DataSource, EntityManager, ObjectLiteral, Repository } from 'typeorm';
import { checkArgument } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import {
  MYSQL,
  POSTGRES,
  SQLITE,
  unsupportedDatabase,
  unsupportedVersion,
  type Database,
} from '../source/databases.js';

export type AnyRepository = Repository<ObjectLiteral>;

const DATABASES: Readonly<Record<string, Database | undefined>> = {
  postgres: POSTGRES,
  mysql: MYSQL,
  mariadb: MYSQL,
  sqlite: SQLITE,
  'better-sqlite3': SQLITE,
  sqljs: SQLITE,
};

const checked = new WeakSet<DataSource>();

export function checkRepository(source: unknown, name: string): asserts source is AnyRepository {
  const { manager, metadata, find } = (source ?? {}) as Partial<AnyRepository>;
  checkArgument(manager && metadata && find, name, 'a TypeORM repository', source);
}

/** TypeORM 0.3 calls it `connection`. */
export function dataSourceOf(manager: EntityManager): DataSource {
  return manager.dataSource ?? manager.connection;
}

/** @param types What `typeof` must give for each member. */
function checkMembers(name: string, object: unknown, types: Record<string, string>): void {
  const missing = Object.keys(types).find(
    (it) => typeof (object as UnknownRecord)?.[it] !== types[it],
  );
  if (missing === undefined) return;
  throw unsupportedVersion('fromTypeOrm', 'TypeORM 0.3 and 1', `one without ${name}.${missing}`);
}

function checkVersion({ manager, metadata }: AnyRepository): void {
  const dataSource = dataSourceOf(manager);
  const query = dataSource.createQueryBuilder(metadata.target, metadata.name);
  checkMembers('SelectQueryBuilder', query, {
    setFindOptions: 'function',
    callListeners: 'function',
    setOption: 'function',
  });
  checkMembers('QueryExpressionMap', query.expressionMap, {
    selects: 'object',
    joinAttributes: 'object',
    relationIdAttributes: 'object',
    withDeleted: 'boolean',
    extraAppendedAndWhereCondition: 'string',
  });
  checkMembers('EntityMetadata', metadata, {
    afterLoadListeners: 'object',
    eagerRelations: 'object',
    relationIds: 'object',
    create: 'function',
  });
  // A runner takes no connection until it sends a query, so this one has nothing to release.
  const runner = dataSource.driver.createQueryRunner('master');
  checkMembers('QueryRunner', runner, { transactionDepth: 'number' });
  checkMembers('Broadcaster', runner.broadcaster, {
    broadcast: 'function',
    broadcastLoadEvent: 'function',
  });
}

/** Returns the repository's database, or throws if that or the version of TypeORM is not supported. */
export function supportedDatabase(repository: AnyRepository): Database {
  const dataSource = dataSourceOf(repository.manager);
  const { type } = dataSource.options;
  const database = DATABASES[type];
  if (!database) throw unsupportedDatabase('fromTypeOrm', type);
  if (!checked.has(dataSource)) checkVersion(repository);
  checked.add(dataSource);
  return database;
}
