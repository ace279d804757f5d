import type { DtoBuilder } from '../../builder/dto-builder.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import { checkArgument, DtoKitError } from '../../support/errors.js';
import type { Bag } from '../../support/json.js';
import { build, hasKey, type AnyOperator, type Condition } from '../keyset/condition.js';
import type { PageRequest, PageRow } from '../keyset/page.js';
import { refusedOrder, type Column, type Order } from '../keyset/order.js';
import { toSortValue } from '../keyset/sort-value.js';
import {
  modelCache,
  planOfEdge,
  type Adapter,
  type Edge,
  type Model,
  type Plan,
} from '../plan/model.js';
import { checkPostgres, viewSource, type OrmQuery } from '../plan/view-source.js';
import { parseSchema, type PrismaBlock, type PrismaField } from './prisma-schema.js';
import { selectOf, sortInnerCollections } from './prisma-select.js';

/** One model of a Prisma client, such as `prisma.post`. */
export interface PrismaDelegate {
  readonly fields: object;
  findMany(args?: never): PromiseLike<readonly object[]>;
}

export type PrismaWhere<Delegate> = Delegate extends {
  [key: symbol]: { types: { operations: { findMany: { args: { where?: infer Where } } } } };
}
  ? Where
  : never;

/** The parts of a client that are used. */
interface Client {
  readonly _engineConfig: { readonly inlineSchema: string; readonly activeProvider: string };
  readonly [model: string]: unknown;
}

interface Delegate {
  readonly $name: string;
  /** The client, without the last extension that was applied to it. */
  readonly $parent: Client;
  findMany(args: object): PromiseLike<Bag[]>;
}

interface PrismaModel extends Model {
  readonly fields: readonly PrismaField[];
}

const FILTERS: Record<AnyOperator, string> = {
  '=': 'equals',
  '<': 'lt',
  '<=': 'lte',
  '>': 'gt',
  '>=': 'gte',
  is: 'equals',
  'is not': 'not',
  in: 'in',
};

const COMPARABLE = ['String', 'Int', 'BigInt', 'Float', 'Decimal', 'DateTime', 'Boolean'];

/** A schema is parsed once for each client. */
const schemas = new WeakMap<object, Map<string, PrismaBlock>>();

function modelsOf({ _engineConfig: config }: Client): (name: string) => PrismaModel {
  const blocks = schemas.get(config) ?? parseSchema(config.inlineSchema);
  schemas.set(config, blocks);
  return modelCache<string, PrismaModel>((name, modelOf) => {
    const { fields, key } = blocks.get(name)!;
    const relations = fields.filter(({ type }) => blocks.has(type));
    return {
      name,
      fields,
      key,
      columns: fields.filter((field) => !relations.includes(field)).map((field) => field.name),
      relations: new Map(
        relations.map((it) => [it.name, { many: it.list, target: () => modelOf(it.type) }]),
      ),
    };
  });
}

/** Prisma has no `lt` or `gt` for booleans, so the values that pass are listed. */
function booleansThatAre(operator: AnyOperator, value: boolean): boolean[] {
  const further = operator.startsWith('>');
  const beyond = value === further ? [] : [further];
  return operator.endsWith('=') ? [value, ...beyond] : beyond;
}

function toWhere(condition: Condition): Bag {
  return build<Bag>(condition, {
    compare(name, operator, value) {
      if (typeof value !== 'boolean' || operator === '=') {
        return { [name]: { [FILTERS[operator]]: value } };
      }
      const passing = booleansThatAre(operator, value);
      // Not an empty OR, which Prisma drops when it is nested.
      if (passing.length === 0) return { AND: [{ [name]: true }, { [name]: false }] };
      return { OR: passing.map((it) => ({ [name]: it })) };
    },
    and: (parts) => ({ AND: parts }),
    or: (parts) => ({ OR: parts }),
  });
}

/** A copy of a plain row without the columns that were selected only for the order. */
function pickPlanned({ columns, edges }: Plan<PrismaModel>, row: Bag): Bag {
  const item: Bag = {};
  for (const name of columns) {
    item[name] = row[name];
  }
  for (const { path } of edges) {
    item[path] = row[path];
  }
  return item;
}

/**
 * A page is one `findMany`, for which Prisma sends one query and one more for each relation. Prisma
 * neither gives nor takes microseconds, so the keyset loop gets `Date`s, and remembers their ties.
 */
class PrismaAdapter implements Adapter<PrismaModel> {
  readonly root: PrismaModel;
  readonly nests = 'all';
  readonly largestPage = 4000;
  readonly hasPool: boolean;

  constructor(
    private readonly delegate: Delegate,
    private readonly where: unknown,
  ) {
    const client = delegate.$parent;
    checkPostgres('fromPrisma', client._engineConfig.activeProvider === 'postgresql');
    this.root = modelsOf(client)(delegate.$name);
    // The client of a transaction has no `$connect`.
    this.hasPool = typeof client.$connect === 'function';
  }

  sortColumns(name: string): Column[] | undefined {
    if (!this.root.columns.includes(name)) return undefined;
    const { type, list, optional, attributes } = this.root.fields.find((it) => it.name === name)!;
    if (list || !COMPARABLE.includes(type) || /\.Time(tz)?\b/.test(attributes)) {
      const reason =
        'Prisma cannot ask for the rows after an enum, a time of day, a list, JSON or bytes. Order by another column, or use keysetPages() with $queryRaw.';
      throw refusedOrder(`${this.root.name}.${name}`, reason);
    }
    return [{ name, nullable: optional, property: type === 'DateTime' ? undefined : name }];
  }

  async readPage(
    plan: Plan<PrismaModel>,
    order: Order,
    { condition, sortBy, limit }: PageRequest,
  ): Promise<PageRow<Bag>[]> {
    const hidden = order.map(({ name }) => name).filter((name) => !plan.columns.includes(name));
    const rows = await this.delegate.findMany({
      select: selectOf({ ...plan, columns: [...plan.columns, ...hidden] }),
      where: { AND: [this.where ?? {}, condition ? toWhere(condition) : {}] },
      orderBy: sortBy.map(({ name, direction, nullable, nulls }) => ({
        [name]: nullable ? { sort: direction, nulls } : direction,
      })),
      take: limit,
    });
    sortInnerCollections(plan, rows);
    return rows.map((row) => ({
      item: hidden.length > 0 ? pickPlanned(plan, row) : row,
      values: order.map((column) => toSortValue(row[column.name], column)),
    }));
  }

  keyOf({ key }: PrismaModel, row: Bag): unknown[] {
    return key.map((name) => row[name]);
  }

  async loadEdge(
    model: PrismaModel,
    edge: Edge<PrismaModel>,
    parents: readonly Bag[],
  ): Promise<Bag[]> {
    const keys = parents.map((parent) => this.keyOf(model, parent));
    const delegate = model === this.root ? this.delegate : this.#delegateOf(model);
    const plan = planOfEdge(model, edge);
    const rows = await delegate.findMany({
      select: selectOf(plan),
      where: toWhere(hasKey(model.key, keys)),
    });
    sortInnerCollections(plan, rows);
    const isExtended = this.#delegateOf(this.root) !== this.delegate;
    if (rows.length < keys.length && model !== this.root && isExtended) {
      // Rows that only the extension can see, as with row-level security, must not pass for deleted.
      const message = `Rows of ${model.name} were not found again, to load their ${edge.path}. That query is made without the client's last extension. Add another after it: $extends({}).`;
      throw new DtoKitError('INVALID_SOURCE', message);
    }
    return rows;
  }

  #delegateOf({ name }: PrismaModel): Delegate {
    return this.delegate.$parent[name[0].toLowerCase() + name.slice(1)] as Delegate;
  }
}

/** Reads what a view needs through a Prisma model, in keyset pages, lazily and once. */
export function fromPrisma<T extends object, D extends PrismaDelegate>(
  builder: DtoBuilder,
  view: AbstractClass<T>,
  model: D,
  query: OrmQuery<NoInfer<T>, PrismaWhere<D>, keyof D['fields'] & string> = {},
): AsyncIterable<T> {
  const source = model as unknown as Delegate | undefined;
  const expected = 'a model of a Prisma client, such as prisma.post';
  checkArgument(source?.$name && source.$parent, 'The source', expected, source);
  return viewSource(builder.nodeOf(view), new PrismaAdapter(source, query.where), query);
}
