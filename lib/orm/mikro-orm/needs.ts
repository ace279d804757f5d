import { plansFrom, type Plan } from '../plan/model.js';
import { holdsForeignKey, isRelation, withHolders, type MikroModel } from './model.js';
import type { EntityMetadata, EntityProperty } from './types.js';

/**
 * What must be selected as a whole to read a property. That is the property itself, unless it is in
 * a nullable or polymorphic embedded object, whose value depends on all of its columns.
 */
function selectedUnitOf({ metadata }: MikroModel, property: EntityProperty): EntityProperty {
  const isUnit = ({ kind, nullable, targetMeta }: EntityProperty): boolean =>
    kind === 'embedded' && (!!nullable || !!targetMeta?.polymorphs);
  return withHolders(metadata, property).findLast(isUnit) ?? property;
}

/** Whether the application's code takes part in giving the property its value. */
function runsCode({ getter, setter, accessor, hydrate }: EntityProperty): boolean {
  return !!getter || !!setter || !!accessor || hydrate === false;
}

/**
 * What a view needs of each entity, wherever it appears. The needs are merged, since an entity is
 * loaded only once for a batch.
 */
export class Needs {
  readonly #plans: readonly Plan<MikroModel>[];

  /** @param hasMoreHooks The entity manager has listeners that the plan did not know of. */
  constructor(
    plan: Plan<MikroModel>,
    private readonly hasMoreHooks: boolean,
  ) {
    this.#plans = plansFrom(plan);
  }

  /** The paths of the lazy properties that the view names. */
  lazyPaths(model: MikroModel): string[] {
    const named = this.#plansOf(model.metadata).flatMap(({ columns }) => columns);
    return model.hidden.filter((path) => named.includes(path));
  }

  /** The names of the properties in the entity's row that need not be selected. */
  unread(model: MikroModel): string[] {
    const { metadata, properties } = model;
    const plans = this.#plansOf(metadata);
    const paths = plans.flatMap((it) => [...it.columns, ...it.edges.map(({ path }) => path)]);
    const named = [...model.key, ...paths].flatMap((path) => properties.get(path) ?? []);
    const isWhole =
      this.hasMoreHooks ||
      model.hasLoadHook ||
      metadata.forceConstructor ||
      plans.some(({ whole }) => whole) ||
      named.some(runsCode);
    if (isWhole) return [];
    const units = new Set(named.map((it) => selectedUnitOf(model, it)));
    const fields = new Set(named.flatMap((it) => (isInRow(it) ? it.fieldNames : [])));
    const isNeeded = (property: EntityProperty): boolean =>
      units.has(selectedUnitOf(model, property)) ||
      property.name === metadata.root.discriminatorColumn ||
      // Two properties may share a column.
      property.fieldNames.some((name) => fields.has(name));
    const needed = [...properties.values()].filter((it) => !isInRow(it) || isNeeded(it));
    // A joined entity gets all columns of an embedded object, unless that is left out as a whole.
    const kept = new Set(
      needed.filter((it) => !isInline(it)).flatMap((it) => withHolders(metadata, it)),
    );
    return [...properties.values()].filter((it) => !kept.has(it)).map(({ name }) => name);
  }

  #plansOf({ root }: EntityMetadata): Plan<MikroModel>[] {
    return this.#plans.filter(({ model }) => model.metadata.root === root);
  }
}

function isInline({ kind, object }: EntityProperty): boolean {
  return kind === 'embedded' && !object;
}

function isInRow(property: EntityProperty): boolean {
  const { kind, object, fieldNames, polymorphic, embedded } = property;
  if (!fieldNames || polymorphic) return false;
  if (isRelation(property)) return holdsForeignKey(property) && !embedded;
  return kind === 'scalar' || !!object;
}
