import { branchesOf } from '../../model/forms/branches.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { checkArgument, DtoKitError } from '../../support/errors.js';
import type { Nesting } from '../plan/model.js';
import type { Adapter } from '../source/adapter.js';
import { SQLITE } from '../source/databases.js';
import { isOverridden } from '../source/overrides.js';
import type { AnyQuery } from '../source/query.js';
import type { Filters } from './query-builders.js';
import { aroundManager } from './around-manager.js';
import { forkOf } from './batch-manager.js';
import { ChildQueries } from './child-queries.js';
import { givenKey } from './given-keys.js';
import { storedKey } from './keys.js';
import { joinsMissSchema, modelsOf, type MikroModel } from './model.js';
import { SourceOrder } from './order.js';
import { MikroSession } from './session.js';
import { supportOf, type Support } from './support.js';
import type { EntityManager, EntityMetadata, Repository } from './types.js';
import { SourceWhere } from './where.js';

/** The entity manager of a source, and its entity if the source is a repository. */
function open(source: unknown): { em: EntityManager; metadata?: EntityMetadata } {
  const repository = source as Partial<Repository> | undefined;
  const em = (repository?.getEntityManager?.() ?? source) as EntityManager;
  const expected = 'a MikroORM entity manager or repository';
  checkArgument(typeof em?.fork === 'function', 'The source', expected, source);
  if (em !== source && isOverridden(source as Pick<EntityManager, 'find'>, 'find')) {
    const message = `This repository overrides find, which fromMikroOrm cannot apply. Move its condition into a MikroORM filter or into where, and pass the entity manager in place of the repository.`;
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }
  // In MikroORM 7, two entities may have one name. A repository has its entity's class only in a
  // protected member.
  const entity = (source as { entityName?: never }).entityName ?? repository?.getEntityName?.();
  return { em, metadata: entity ? em.getMetadata().get(entity) : undefined };
}

/**
 * The entity that is the view's domain class. For a `oneOf()`, it is the base entity of the
 * branches.
 */
function entityOf(node: ViewNode, em: EntityManager): EntityMetadata {
  const { domain } = branchesOf(node)[0];
  const metadata = em.getMetadata().find(domain as never);
  if (metadata) return node.choice ? metadata.root : metadata;
  const message = `The view's domain class ${domain.name} is no MikroORM entity. Pass the entity's repository in place of the entity manager.`;
  throw new DtoKitError('INVALID_ARGUMENT', message);
}

/** Which relations `em.find` loads together with the roots. The others are loaded afterwards. */
function nestingOf(em: EntityManager, root: MikroModel, { children }: AnyQuery): Nesting {
  if (em.config.get('populateWhere') === 'all') {
    return joinsMissSchema(em, root) ? 'none' : 'to-one';
  }
  // With another `populateWhere`, `where` also filters collections, but only those that `find`
  // itself loads.
  if (children === undefined) return 'all';
  const message = `The option children needs MikroORM's setting populateWhere to be 'all', as it is by default. Otherwise where filters the nested lists too.`;
  throw new DtoKitError('INVALID_ARGUMENT', message);
}

/** A copy of the option `filters`, which later changes to the caller's object do not reach. */
function filtersOf(query: AnyQuery, { fragments }: Support): Filters {
  const { filters } = query as { filters?: Filters };
  const isValid = ['undefined', 'boolean', 'object'].includes(typeof filters) && filters !== null;
  checkArgument(isValid, 'filters', 'a boolean, a list of names or an object', filters);
  return fragments.copyOfDeclared(filters) as Filters;
}

export function mikroOrmAdapter(
  node: ViewNode,
  source: unknown,
  query: AnyQuery,
): Adapter<MikroModel> {
  const { em, metadata = entityOf(node, em) } = open(source);
  const support = supportOf(em, metadata);
  const platform = em.getPlatform();
  // The current request or transaction may have subscribers of its own.
  const root = modelsOf(em.getContext(false))(metadata);
  const order = new SourceOrder(root, query.orderBy, support);
  const where = new SourceWhere(root, query.where, support.fragments, platform);
  const children = new ChildQueries(support, platform);
  const parts = { root, support, where, order, filters: filtersOf(query, support), children };
  const atCall = query.around && forkOf(em);
  return {
    root,
    database: support.database,
    nests: nestingOf(em, root, query),
    get keyset() {
      return order.toKeyset();
    },
    // MikroORM's entities are large, and it blocks the event loop while it creates those of one
    // query.
    largestBatch: 2000,
    hasPool: support.database !== SQLITE,
    sharesObjects: true,
    keyOf: (model, entity) => storedKey(model.metadata, entity, platform),
    toKey: (values) => givenKey(root, values, platform),
    connect(given) {
      const opened = open(given);
      const isSame = opened.em.config === em.config && (opened.metadata ?? metadata) === metadata;
      const expected = `an entity manager of the same MikroORM, or its repository of ${root.name}`;
      checkArgument(isSame, 'The source that read() gets', expected, given);
      return new MikroSession(atCall ? aroundManager(atCall, opened.em) : opened.em, parts);
    },
  };
}
