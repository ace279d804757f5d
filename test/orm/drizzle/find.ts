// Filters, orders and reads in Drizzle's own words. They share no code with the source.
import * as drizzle from 'drizzle-orm';
import { keyOf } from '../differential/model.js';
import type { Filter, Relations, Term } from '../differential/subject.js';
import { isVersion1 } from './schema.js';

const { sql, eq, lt, gt, inArray, isNull, and } = drizzle;

const snakeCase = (name: string) => name.replace(/[A-Z]/g, (it) => `_${it.toLowerCase()}`);

export function objectFilter(filter: Filter) {
  if ('and' in filter) return { AND: filter.and.map(objectFilter) };
  if ('or' in filter) return { OR: filter.or.map(objectFilter) };
  if ('relation' in filter) return { [filter.relation]: objectFilter(filter.filter) };
  const operator = { '=': 'eq', '<': 'lt', '>': 'gt', in: 'in', 'is null': 'isNull' };
  return { [filter.column]: { [operator[filter.operator]]: filter.value ?? true } };
}

export function sqlFilter(filter: Filter, column: (name: string) => any) {
  if ('and' in filter) return and(...filter.and.map((it) => sqlFilter(it, column)));
  // Without brackets, as an application may write it.
  if ('or' in filter)
    return sql`${sqlFilter(filter.or[0], column)} or ${sqlFilter(filter.or[1], column)}`;
  if ('relation' in filter) {
    const inner = sqlFilter(filter.filter, (name) => sql.raw(`r.${snakeCase(name)}`));
    return filter.relation === 'owner'
      ? sql`exists (select 1 from owners r where r.id = ${column('ownerId')} and ${inner})`
      : sql`exists (select 1 from notes r where r.item_id = ${column('id')} and ${inner})`;
  }
  const operator: any = { '=': eq, '<': lt, '>': gt, in: inArray, 'is null': isNull };
  const target = column(filter.column);
  // SQLite takes no boolean, and only a real column would convert it.
  if (typeof filter.value === 'boolean') return sql`${target} = ${sql.raw(`${filter.value}`)}`;
  return operator[filter.operator](target, filter.value);
}

const RELATED = {
  'owner.name': (it) => sql`(select o.name from owners o where o.id = ${it.ownerId})`,
  'reviewer.name': (it) => sql`(select o.name from owners o where o.id = ${it.reviewerId})`,
  'item.title': (it) => sql`(select i.title from items i where i.id = ${it.itemId})`,
  'owner.mentor.name': (it) =>
    sql`(select m.name from owners o join owners m on m.id = o.mentor_id where o.id = ${it.ownerId})`,
};

const orderByOf = (order: Term[]) => (columns) =>
  order.map(([name, way]) => sql`${RELATED[name]?.(columns) ?? columns[name]} ${sql.raw(way)}`);

const byKey = (entity: string) => orderByOf(keyOf(entity).map((name) => [name, 'asc']));

/**
 * @param db Without the wrappers that a rule puts around `findMany`.
 * @param canNest Whether Drizzle's `with` works. Otherwise, related rows are matched here.
 */
export function finderOf(db, links, sourceOf, canNest: boolean) {
  const withOf = (entity: string, relations: Relations) =>
    Object.fromEntries(
      Object.entries(relations).map(([path, below]) => {
        const { target, many } = links[entity][path];
        return [path, { with: withOf(target, below), orderBy: many && byKey(target) }];
      }),
    );

  async function attach(entity: string, rows, relations: Relations) {
    for (const [path, below] of Object.entries(relations)) {
      const { target, many, from, to, through, where } = links[entity][path];
      const all = await db.query[target].findMany({
        orderBy: byKey(target),
        ...(where && { where }),
      });
      await attach(target, all, below);
      const junction = through && (await db.query[through[0]].findMany());
      for (const row of rows) {
        const values = junction
          ? junction.filter((it) => it[through[1]] === row[from]).map((it) => it[through[2]])
          : [row[from]];
        const children = all.filter((child) => values.includes(child[to]));
        row[path] = many ? children : (children[0] ?? null);
      }
    }
  }

  return async (entity: string, { where, order, relations }) => {
    const rows = await sourceOf(entity).findMany({
      ...((where || !isVersion1) && { where }),
      orderBy: orderByOf(order),
      with: canNest ? withOf(entity, relations) : {},
    });
    if (!canNest) await attach(entity, rows, relations);
    return rows;
  };
}
