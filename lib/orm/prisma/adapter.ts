import { DtoKitError } from '../../support/errors.js';
import type { Key } from '../key-list/key-list.js';
import type { Order } from '../keyset/order.js';
import type { Adapter } from '../source/adapter.js';
import {
  MYSQL,
  POSTGRES,
  SQLITE,
  unsupportedDatabase,
  type Database,
} from '../source/databases.js';
import type { AnyQuery } from '../source/query.js';
import { delegateOf, hasQueryHook, ownClientOf, providerOf, type Client } from './client.js';
import { toKey } from './field-values.js';
import { isInTransaction } from './lease.js';
import { LoopReader } from './loops.js';
import { haveSameFields, modelOf, withLoadHook, type PrismaModel } from './model.js';
import { orderOf } from './order.js';
import { keyOf } from './rows.js';
import { PrismaSession, type Reading } from './session.js';

const DATABASES: Partial<Record<string, Database>> = {
  postgresql: POSTGRES,
  mysql: MYSQL,
  sqlite: SQLITE,
};

function databaseOf(client: Client): Database {
  const database = DATABASES[providerOf(client)];
  if (database) return database;
  throw unsupportedDatabase('fromPrisma', providerOf(client));
}

export class PrismaAdapter implements Adapter<PrismaModel> {
  readonly root: PrismaModel;
  readonly database: Database;
  readonly keyset: Order | undefined;
  readonly nests = 'all';
  readonly largestBatch: number;
  readonly hasPool: boolean;
  readonly altersQueries: boolean;
  readonly keyOf = keyOf;
  readonly #client: Client;
  readonly #reading: Reading;

  constructor(source: unknown, { where, orderBy }: AnyQuery) {
    const delegate = delegateOf(source);
    this.#client = ownClientOf(delegate);
    this.database = databaseOf(this.#client);
    const model = modelOf(this.#client, delegate);
    // Only the top-level model counts: Prisma runs no query extension for the model of a relation.
    this.altersQueries = hasQueryHook(this.#client, model.name);
    this.root = this.altersQueries ? withLoadHook(model) : model;
    this.hasPool = this.database !== SQLITE && !isInTransaction(delegate);
    const { root, database } = this;
    // The roots' keys are the parameters of the queries for their relations.
    this.largestBatch = database.maxKeyValues;
    const order = orderOf(root, orderBy, database);
    this.keyset = order.keyset;
    this.#reading = { root, database, where, orderBy: order.orderBy, loops: new LoopReader() };
  }

  toKey(values: readonly unknown[]): Key | undefined {
    return toKey(this.root, values);
  }

  connect(source: unknown): PrismaSession {
    const delegate = delegateOf(source);
    const { name } = this.root;
    const client = ownClientOf(delegate);
    if (delegate.$name !== name || databaseOf(client) !== this.database) {
      const message = `around must call read() with the model ${name} of the same database, but gave it ${delegate.$name} of ${databaseOf(client).name}.`;
      throw new DtoKitError('INVALID_ARGUMENT', message);
    }
    if (
      hasQueryHook(client, name) !== this.altersQueries ||
      !haveSameFields(client, this.#client)
    ) {
      const message = `around gave read() a model whose client has other extensions, or another omit, than the one that this source of ${name} was made with. Make the source with a model of a client that has the same.`;
      throw new DtoKitError('INVALID_ARGUMENT', message);
    }
    return new PrismaSession(this.#reading, delegate, client);
  }
}
