import type { Column, Table } from 'drizzle-orm';
import { DtoKitError } from '../../support/errors.js';
import { isObject } from '../../support/json.js';
import { propertyOf, tableModel, type DrizzleModel } from './model.js';
import { unsupportedDrizzle } from './query-builder.js';

/**
 * One join of a relation. It finds the rows of `model` whose `to` columns equal the previous
 * table's `from` columns.
 */
export interface Step {
  readonly model: DrizzleModel;
  readonly from: readonly string[];
  readonly to: readonly string[];
  /** The relation's own filter for these rows, in Drizzle 1. */
  readonly where?: unknown;
}

/** How a relation finds its rows. */
export interface Link {
  /** One step, or two through a junction table. */
  readonly steps: readonly Step[];
  /** A relation that is the reverse of a filtered one has that filter on its own table. */
  readonly sourceWhere?: unknown;
}

interface OldRelation {
  readonly relationName?: string;
  readonly referencedTable: Table;
  readonly config?: { readonly fields?: Column[]; readonly references?: Column[] };
}

type NewColumns = readonly { readonly _?: { readonly key?: string } }[];

interface NewRelation {
  readonly sourceColumns?: NewColumns;
  readonly targetColumns?: NewColumns;
  readonly throughTable?: Table;
  readonly through?: { readonly source: NewColumns; readonly target: NewColumns };
  readonly where?: unknown;
  readonly isFilterReversed?: boolean;
}

/** In Drizzle 0.45, a relation without `fields` takes them from the one that leads back. */
function oldLink(model: DrizzleModel, path: string, target: DrizzleModel): Link {
  const relationsOf = (it: DrizzleModel): Record<string, OldRelation> =>
    it.tableConfig.relations as unknown as Record<string, OldRelation>;
  const relation = relationsOf(model)[path];
  const linkOf = (from: Column[], to: Column[]): Link => {
    const step = {
      model: target,
      from: from.map((column) => propertyOf(model.tableColumns, column)),
      to: to.map((column) => propertyOf(target.tableColumns, column)),
    };
    return { steps: [step] };
  };
  if (relation.config?.fields) return linkOf(relation.config.fields, relation.config.references!);
  const reverses = Object.values(relationsOf(target)).filter((it) =>
    relation.relationName
      ? it !== relation && it.relationName === relation.relationName
      : it.referencedTable === model.table,
  );
  const config = reverses.length === 1 ? reverses[0].config : undefined;
  if (config?.fields) return linkOf(config.references!, config.fields);
  const message = `${model.name}.${path} needs exactly one relation of ${target.name} that leads back and has fields. Declare it, and give both the same relationName.`;
  throw new DtoKitError('INVALID_MODEL', message);
}

function newLink(model: DrizzleModel, path: string, target: DrizzleModel): Link {
  const relation: NewRelation = model.tableConfig.relations[path];
  const unknownForm = (): DtoKitError =>
    unsupportedDrizzle(`a relation ${model.name}.${path} of an unknown form`);
  function names(columns: NewColumns | undefined): string[] {
    const keys = columns?.map((column) => column._?.key);
    if (!keys?.every((key) => key !== undefined)) throw unknownForm();
    return keys;
  }
  // If one of these were renamed, the relation's filter or junction would be skipped unnoticed.
  if (!['where', 'isFilterReversed', 'through'].every((it) => it in relation)) throw unknownForm();
  const filter = isObject(relation.where) ? relation.where : undefined;
  const sourceWhere = relation.isFilterReversed ? filter : undefined;
  const where = relation.isFilterReversed ? undefined : filter;
  const from = names(relation.sourceColumns);
  const to = names(relation.targetColumns);
  const { through, throughTable } = relation;
  if (!through) return { steps: [{ model: target, from, to, where }], sourceWhere };
  const config = { name: `${model.name}.${path}`, table: throughTable, relations: {} };
  const steps = [
    { model: tableModel(config.name, throughTable!, config), from, to: names(through.source) },
    { model: target, from: names(through.target), to, where },
  ];
  return { steps, sourceWhere };
}

const links = new WeakMap<object, Link>();

export function linkOf(model: DrizzleModel, path: string, isVersion1: boolean): Link {
  const relation = model.relations.get(path)!;
  if (!links.has(relation)) {
    links.set(relation, (isVersion1 ? newLink : oldLink)(model, path, relation.target()));
  }
  return links.get(relation)!;
}
