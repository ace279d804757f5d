import { checkArgument } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { orderTerm, refusedOrder, type Order, type OrderTerm } from '../keyset/order.js';
import type { Database } from '../source/databases.js';
import { keysetOf, keyTerms, sortPath, unknownOrder } from '../source/sorting.js';
import type { Input } from './client.js';
import { storedField, type PrismaModel } from './model.js';
import { nativeTypeOf, type PrismaField } from './schema.js';

/** One term of an order, with Prisma's spelling of it. */
interface Term extends OrderTerm {
  readonly spelling: Input;
}

export interface PrismaOrder {
  /** Prisma's spelling of it, which ends with the key. */
  readonly orderBy: Input[];
  readonly keyset: Order | undefined;
}

/** The types that Prisma's filters can compare, each with its usual column type. */
const COMPARABLE: Partial<Record<string, string>> = {
  String: 'varchar(191)',
  Int: 'int',
  BigInt: 'bigint',
  Float: 'double',
  Decimal: 'decimal',
  DateTime: 'datetime',
  Boolean: 'boolean',
};

function isExact(field: PrismaField, database: Database): boolean {
  const usual = COMPARABLE[field.type];
  const declared = nativeTypeOf(field)?.replace('Unsigned', '');
  // A time of day wraps around when a millisecond is added to it.
  if (field.list || !usual || /^Time(tz)?\b/.test(declared ?? '')) return false;
  return database.exactTypes.test(declared ?? usual);
}

function movesNulls({ direction, nulls }: Omit<OrderTerm, 'property'>, db: Database): boolean {
  const endsWithNulls = (direction === 'asc') === (db.nulls === 'largest');
  return !!nulls && endsWithNulls !== (nulls === 'last');
}

/** Prisma takes `nulls` only for an optional field, and on MySQL it keeps an index from being used. */
function directionOf(term: Omit<OrderTerm, 'property'>, nullable: boolean, db: Database): Input {
  const { direction, nulls } = term;
  return nullable && movesNulls(term, db) ? { sort: direction, nulls } : direction;
}

export function keysetOrderBy(sortBy: Order, database: Database): Input[] {
  return sortBy.map((it) => ({ [it.name]: directionOf(it, it.nullable, database) }));
}

/** Reads an `orderBy`, in our spelling or in Prisma's. Every name is looked up in the schema. */
class OrderReader {
  constructor(
    private readonly root: PrismaModel,
    private readonly database: Database,
  ) {}

  termsIn(part: unknown, prefix: string): Term[] {
    if (Array.isArray(part)) return part.flatMap((item) => this.termsIn(item, prefix));
    checkArgument(isObject(part), 'orderBy', "an object such as { created: 'desc' }", part);
    return Object.entries(part).flatMap(([name, value]) =>
      value === undefined ? [] : this.#termsAt(prefix + name, value),
    );
  }

  #termsAt(path: string, value: unknown): Term[] {
    const { relations, model, property } = sortPath(this.root, path);
    const spelled = (term: OrderTerm, innermost: UnknownRecord): Term[] => {
      const spelling = relations.reduceRight((inner, it) => ({ [it.path]: inner }), innermost);
      return [{ ...term, spelling: spelling as Input }];
    };
    const field = storedField(model, property);
    if (field) {
      const term = orderTerm(path, value);
      const mayBeAbsent = relations.some((it) => it.model.fields.get(it.path)!.optional);
      if (mayBeAbsent && !field.optional && movesNulls(term, this.database)) {
        const reason = `Prisma moves the nulls of an optional field only. Leave out 'nulls ${term.nulls}'.`;
        throw refusedOrder(`${this.root.name}.${path}`, reason);
      }
      return spelled(term, { [property]: directionOf(term, field.optional, this.database) });
    }
    const collection = /^(.*)\._count$/.exec(property)?.[1];
    if (collection && model.relations.get(collection)?.many) {
      const term = orderTerm(path, value);
      return spelled(term, { [collection]: { _count: term.direction } });
    }
    if (property === '_relevance' && isObject(value)) {
      const { sort, fields } = value;
      const unknown = [fields].flat().findIndex((name) => !storedField(model, name as string));
      if (unknown >= 0) throw unknownOrder(model, String([fields].flat()[unknown]));
      const term = orderTerm(path, sort);
      return spelled(term, { _relevance: { ...value, sort: term.direction } });
    }
    if (model.relations.has(property) && isObject(value)) return this.termsIn(value, `${path}.`);
    throw unknownOrder(this.root, path);
  }
}

export function orderOf(root: PrismaModel, orderBy: unknown, database: Database): PrismaOrder {
  const terms = new OrderReader(root, database).termsIn(orderBy ?? {}, '');
  const tieBreakers = keyTerms(root, terms).map((it) => ({ [it.property]: it.direction }));
  const keyset = keysetOf(root, terms, database, (name) => {
    const field = storedField(root, name);
    if (!field || !isExact(field, database)) return undefined;
    const isUnchanged = field.type !== 'DateTime' && !root.computed.includes(name);
    return [{ name, nullable: field.optional, property: isUnchanged ? name : undefined }];
  });
  return { keyset, orderBy: [...terms.map(({ spelling }) => spelling), ...tieBreakers] };
}
