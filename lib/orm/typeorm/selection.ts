import type { Plan } from '../plan/model.js';
import type { ColumnMetadata, TypeOrmModel } from './model.js';

/**
 * For each plan, what follows the alias in each argument of `addSelect`. An empty text selects all
 * columns.
 */
const selections = new WeakMap<Plan<TypeOrmModel>, readonly string[]>();

/** The columns, on both of its ends, from which TypeORM works out each `@RelationId` of a plan. */
function relationIdColumns({ model, columns }: Plan<TypeOrmModel>): ColumnMetadata[] {
  return model.metadata.relationIds
    .filter(({ propertyName }) => columns.includes(propertyName))
    .flatMap(({ relation }) => {
      if (relation.isWithJoinColumn) return relation.joinColumns;
      if (relation.isOwning) return relation.joinColumns.map((it) => it.referencedColumn!);
      const { joinColumns, inverseJoinColumns } = relation.inverseRelation!;
      const pointers = relation.isManyToMany ? inverseJoinColumns : joinColumns;
      return pointers.map((it) => it.referencedColumn!);
    });
}

function select(plan: Plan<TypeOrmModel>): string[] {
  const { metadata, allColumns } = plan.model;
  const named = allColumns.filter((it) => plan.columns.includes(it.propertyPath));
  // Subclasses may store one property in different columns, of which its name would select only one.
  const isAmbiguous = named.some((one) =>
    named.some(
      (it) => it.propertyPath === one.propertyPath && it.databaseName !== one.databaseName,
    ),
  );
  const pathsOf = (columns: ColumnMetadata[]): string[] => [
    ...new Set(columns.map((it) => `.${it.propertyPath}`)),
  ];
  if (plan.whole || isAmbiguous) return ['', ...pathsOf(named.filter((it) => !it.isSelect))];
  const helpers = [metadata.discriminatorColumn ?? [], relationIdColumns(plan)].flat();
  return pathsOf([...metadata.primaryColumns, ...named, ...helpers.filter((it) => it.isSelect)]);
}

/** The arguments of `addSelect` that read a plan's own columns. */
export function selectionOf(plan: Plan<TypeOrmModel>, alias: string): string[] {
  if (!selections.has(plan)) selections.set(plan, select(plan));
  return selections.get(plan)!.map((suffix) => alias + suffix);
}
