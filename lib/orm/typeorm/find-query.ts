// An application may override `find` or `createQueryBuilder` in its repository, to add a tenant's
// filter. So a source does not build its query for roots from nothing. It calls `find`, and takes over
// the query builder that `find` is about to send.
import type {
  EntityManager,
  FindManyOptions,
  ObjectLiteral,
  QueryRunner,
  SelectQueryBuilder,
} from 'typeorm';
import { DtoKitError } from '../../support/errors.js';
import { methodOf } from '../source/overrides.js';
import { dataSourceOf, type AnyRepository } from './support.js';
import { copyOfWhere } from './where.js';

export type Query = SelectQueryBuilder<ObjectLiteral>;

/**
 * The manager and the query runner that a repository had when the source was made. With
 * typeorm-transactional, they change later.
 */
export interface Binding {
  readonly repository: AnyRepository;
  readonly manager: EntityManager;
  readonly runner: QueryRunner | undefined;
}

/** An object that inherits from another one, and replaces some of its members. */
function standInFor<T extends object>(original: T, members: Partial<T>): T {
  return Object.create(original, Object.getOwnPropertyDescriptors(members)) as T;
}

/** One call of a repository's `find`, which gets an empty result in place of the database's. */
class FindCall {
  readonly #queries: Query[] = [];
  readonly #repository: AnyRepository;
  #isInRepository = false;
  #hasReadResult = false;
  readonly #result = new Proxy([], {
    get: (target, name) => {
      // A promise looks for `then` in its value.
      if (name !== 'then') this.#hasReadResult = true;
      return Reflect.get(target, name) as unknown;
    },
  });

  constructor(private readonly binding: Binding) {
    const { repository, manager, runner } = binding;
    const createQueryBuilder = this.#fromManager.bind(this) as EntityManager['createQueryBuilder'];
    this.#repository = standInFor(repository, {
      manager: standInFor(manager, { find: methodOf(manager, 'find'), createQueryBuilder }),
      queryRunner: runner,
      createQueryBuilder: this.#fromRepository.bind(this),
    });
  }

  async queryFor(options: FindManyOptions): Promise<Query> {
    let result: unknown;
    try {
      result = await methodOf(this.binding.repository, 'find').call(this.#repository, options);
    } catch (error) {
      if (/private (member|method|field)|Receiver must be/.test(String(error))) {
        throw this.#refusal('uses a #private member', error);
      }
      if (!this.#hasReadResult) throw error;
    }
    if (this.#hasReadResult) throw this.#refusal('reads the rows that it has found');
    if (result !== this.#result || this.#queries.length !== 1) {
      throw this.#refusal('does not return the result of one query through this.manager');
    }
    const [query] = this.#queries;
    const { selects } = query.expressionMap;
    if (selects.length === 1 && selects[0].selection === query.alias) return query;
    throw this.#refusal('chooses columns or relations of its own, or does not pass its options on');
  }

  #fromRepository(alias?: string, runner?: QueryRunner): Query {
    const create = methodOf(this.binding.repository, 'createQueryBuilder');
    this.#isInRepository = true;
    try {
      return create.call(this.#repository, alias, runner);
    } finally {
      this.#isInRepository = false;
    }
  }

  #fromManager(target?: string, alias?: string, givenRunner?: QueryRunner): Query {
    const { repository, manager, runner } = this.binding;
    const isOfRoot = !!alias && dataSourceOf(manager).getMetadata(target!) === repository.metadata;
    // TypeORM's own find does not call the repository's createQueryBuilder, but a filter there must
    // apply.
    if (isOfRoot && !this.#isInRepository) return this.#fromRepository(alias, givenRunner);
    const query = manager.createQueryBuilder(target!, alias!, givenRunner ?? runner);
    if (isOfRoot && (givenRunner ?? runner) === runner) {
      query.getMany = () => {
        this.#queries.push(query);
        return Promise.resolve(this.#result);
      };
    }
    return query;
  }

  #refusal(what: string, cause?: unknown): DtoKitError {
    const { name } = this.binding.repository.metadata;
    const message = `This repository of ${name} has a find or createQueryBuilder that ${what}, and fromTypeOrm can apply only its filter. Change rows in an @AfterLoad method or a subscriber instead. Or pass repository.manager.getRepository(${name}), and put the filter in where.`;
    return new DtoKitError('INVALID_SOURCE', message, cause ? { cause } : {});
  }
}

/** The query that the repository's `find` would send, with no limit. */
export async function queryOfFind(binding: Binding, options: FindManyOptions): Promise<Query> {
  // If the query cannot be taken over, `find` really sends it. So it asks for one row only.
  const small = { ...options, loadEagerRelations: false, take: 1 };
  if (options.where !== undefined) small.where = copyOfWhere(options.where);
  const query = await new FindCall(binding).queryFor(small);
  return query.take(undefined).skip(undefined).limit(undefined).offset(undefined);
}
