import type * as Orm from '@mikro-orm/postgresql';
import type { UnknownRecord } from '../../support/json.js';

// These are the types of MikroORM 6, with the members that MikroORM 7 adds. No published
// declaration
// that an application can reach imports this file.

export type EntityManager = Orm.EntityManager;
export type Collection = Orm.Collection<UnknownRecord>;
export type Platform = Orm.Platform;
export type QueryBuilder = Orm.QueryBuilder<UnknownRecord>;
export type EventManager = Orm.EventManager;
export type EventType = Orm.EventType;
export type Fragment = Orm.RawQueryFragment;
export type FragmentClass = typeof Orm.RawQueryFragment;
export type EntityMetadata = Orm.EntityMetadata & { readonly orderBy?: unknown };
export type EntityProperty = Orm.EntityProperty & { readonly polymorphic?: boolean };
export type Repository = Pick<
  Orm.EntityRepository<UnknownRecord>,
  'getEntityManager' | 'getEntityName'
>;
