import { plansFrom, type Plan } from '../plan/model.js';
import type { MikroModel } from './mikro-orm-model.js';
import type { EntityManager, EntityProperty } from './mikro-orm-types.js';

/** Whether an entity would have the value as it is stored, or as a custom type converts it. */
function isPlainColumn({ kind, embedded, ref, getter, setter, accessor }: EntityProperty): boolean {
  return kind === 'scalar' && !embedded && !ref && !getter && !setter && !accessor;
}

/** One column, which a foreign key gives in the same form. */
function hasPlainKey({ key, properties }: MikroModel): boolean {
  const property = properties.get(key[0])!;
  const isConverted = !!property.customType?.convertToJSValueSQL || property.runtimeType === 'Date';
  return key.length === 1 && isPlainColumn(property) && !isConverted;
}

/** Whether one foreign key says all that the relation holds. */
function isPlainRelation(relation: EntityProperty): boolean {
  const { kind, embedded, where, filters, orderBy, targetMeta } = relation;
  // Any other member of an order is a `raw()`, which only MikroORM can use twice.
  const isSortedByProperties = [orderBy ?? {}]
    .flat()
    .every((terms) => Object.keys(terms).every((name) => targetMeta!.properties[name]));
  const hasCode = relation.getter || relation.setter || relation.accessor;
  const hasOwnRules = where !== undefined || filters !== undefined;
  return kind !== 'm:n' && !embedded && !hasOwnRules && !hasCode && isSortedByProperties;
}

/** Whether making an entity runs the application's code, or chooses its class. */
function isMadeWithCode(em: EntityManager, { metadata }: MikroModel): boolean {
  const events = em.getEventManager();
  const hasHooks = ['onInit', 'onLoad'].some((event) => events.hasListeners(event, metadata));
  return hasHooks || !!metadata.forceConstructor || !!metadata.root.discriminatorColumn;
}

/** Whether plain objects might give a view other JSON than MikroORM's entities would. */
export function needsEntities(em: EntityManager, root: Plan<MikroModel>): boolean {
  const isPlain = ({ model, columns, edges, runsCode }: Plan<MikroModel>): boolean =>
    !runsCode &&
    !isMadeWithCode(em, model) &&
    hasPlainKey(model) &&
    columns.every((path) => isPlainColumn(model.properties.get(path)!)) &&
    edges.every(({ path }) => isPlainRelation(model.properties.get(path)!));
  return !!em.config.get('forceUndefined') || !plansFrom(root).every(isPlain);
}
