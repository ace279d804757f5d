// The shared cases' filters and orders, in TypeORM's own spelling.
import { In, IsNull, LessThan, MoreThan } from 'typeorm';
import { keyOf } from '../differential/model.js';
import type { Filter, Relations, Term } from '../differential/subject.js';

const OPERATORS = { '=': (it) => it, '<': LessThan, '>': MoreThan, in: In, 'is null': IsNull };

export function whereOf(filter: Filter) {
  if ('or' in filter) return filter.or.map(whereOf);
  if ('and' in filter) return Object.assign({}, ...filter.and.map(whereOf));
  if ('relation' in filter) return { [filter.relation]: whereOf(filter.filter) };
  return { [filter.column]: OPERATORS[filter.operator](filter.value as any) };
}

function mapRelations(relations: Relations, valueOf) {
  return Object.fromEntries(
    Object.entries(relations).map(([name, below]) => [name, valueOf(name, below)]),
  );
}

const relationsOf = (relations: Relations) =>
  mapRelations(relations, (_, below) => relationsOf(below));

const collectionOrder = (relations: Relations) =>
  mapRelations(relations, (name, below) => ({
    ...(name.endsWith('s') && { id: 'ASC' }),
    ...collectionOrder(below),
  }));

/** The `order` of `find` cannot put a column between two that belong to one relation. */
function sorted(repository, order: Term[]) {
  const query = repository.createQueryBuilder('root');
  order.forEach(([property, direction], at) => {
    const steps = property.split('.');
    const column = steps.pop();
    let alias = 'root';
    for (const step of steps) query.leftJoin(`${alias}.${step}`, (alias = `${step}${at}`));
    query.addOrderBy(`${alias}.${column}`, direction.toUpperCase());
  });
  return query.getMany();
}

/** One `find` filters and another loads, since a filter would shorten the collections that it names. */
export async function find(repository, entity: string, { where, order, relations }) {
  const idOf = (row) => JSON.stringify(keyOf(entity).map((name) => row[name]));
  const passing = new Set((await repository.find({ where })).map(idOf));
  const options = { relations: relationsOf(relations), order: collectionOrder(relations) };
  const loaded = new Map((await repository.find(options)).map((row) => [idOf(row), row]));
  const ids = (await sorted(repository, order)).map(idOf);
  return ids.filter((id) => passing.has(id) && loaded.has(id)).map((id) => loaded.get(id));
}
