import type { Notices } from '../../../model/identity/notices.js';
import type { FieldModel, ViewNode } from '../../../model/views/view-tree.js';
import type { DtoKitError } from '../../../support/errors.js';
import type { UnknownRecord } from '../../../support/json.js';
import type { CellConverter, JsonCells } from './cell-converters.js';
import type { Column } from './column-index.js';

/** If children come as JSON, `child` is the one that is being read. Otherwise it is the row. */
export type ColumnFunction = (row: UnknownRecord, child: UnknownRecord) => unknown;

/** By path: a column's name, or a function of the row. */
export type Columns = Readonly<Record<string, string | ColumnFunction | undefined>>;

/** What one call of `fromRows` was given. */
export interface RowSettings {
  readonly columns: Columns;
  readonly json: JsonCells | undefined;
  readonly notices: Notices;
}

interface FieldPlan {
  readonly field: FieldModel;
  /** The field's index among the stored fields of its node. */
  readonly slot: number;
  readonly path: string;
}

/** A field whose value is one cell. */
export interface CellPlan extends FieldPlan {
  readonly kind: 'cell';
  /** Absent when the value comes from `gather`, or else from the function at `path`. */
  readonly column?: Column;
  /** Makes the object that a computed field needs, from the columns of its members. */
  readonly gather?: (cells: UnknownRecord) => unknown;
  readonly convert: CellConverter;
}

/** A nested view whose objects are inside one cell, parsed or as JSON text. */
export interface NestedPlan extends FieldPlan {
  readonly kind: 'nested';
  readonly column: Column;
}

/** A nested view that has its own columns in the same row. */
export interface JoinPlan extends FieldPlan {
  readonly kind: 'join';
  readonly plan: NodePlan;
}

export type PartPlan = CellPlan | NestedPlan | JoinPlan;

/** How one node is read from rows that have a known set of columns. */
export interface NodePlan {
  readonly node: ViewNode;
  readonly path: string;
  /** The fields that the rows have, keys first. */
  readonly parts: readonly PartPlan[];
  /**
   * If all these cells are null, the row has no such object. They are the keys, or all cells if
   * there is no key.
   */
  readonly presenceColumns: readonly (CellPlan | NestedPlan)[];
  /** Set for a `oneOf()`, whose only part is the property that picks the branch. */
  readonly branches?: ReadonlyMap<ViewNode, BranchPlan>;
}

export interface BranchPlan extends NodePlan {
  /** Set if the rows lack columns of this branch. It is thrown only when a row has this branch. */
  readonly failure?: () => DtoKitError;
}

/** The branches that the rows have all the columns for. */
export function readableBranches({ branches }: NodePlan): BranchPlan[] {
  return [...(branches?.values() ?? [])].filter((branch) => !branch.failure);
}

export function cellIn(cells: UnknownRecord, { table, name }: Column): unknown {
  if (table === undefined) return cells[name];
  const inTable = cells[table] as UnknownRecord | null;
  return inTable === null ? null : inTable[name];
}

export function isListOrSet({ type }: FieldModel): boolean {
  return type.kind === 'list' || type.kind === 'set';
}

/**
 * Whether a field is a list or a set of views, which a join can fill with one item from each row.
 */
export function isJoinable({ type }: FieldModel): boolean {
  return (type.kind === 'list' || type.kind === 'set') && type.of.kind === 'view';
}

/** The parts of a plan, of its branches, and of the plans that are joined to it. */
export function allParts(plan: NodePlan): PartPlan[] {
  const own = plan.parts.flatMap((part) =>
    part.kind === 'join' ? [part, ...allParts(part.plan)] : [part],
  );
  return [...own, ...readableBranches(plan).flatMap(allParts)];
}

/** The lists that are known to take one item from each row. */
export function joinedLists(plan: NodePlan): PartPlan[] {
  return allParts(plan).filter((part) => {
    if (part.kind === 'cell' || !isJoinable(part.field)) return false;
    return part.kind === 'join' || part.column.shape === 'object';
  });
}

/**
 * Returns the list that comes from a column's function, if it is the only list that can span rows.
 */
export function loneFunctionList(plan: NodePlan): PartPlan | undefined {
  const lists = allParts(plan).filter(
    (part) => part.kind === 'cell' && !part.column && isListOrSet(part.field),
  );
  const isLone = lists.length === 1 && joinedLists(plan).length === 0;
  return isLone && lists[0].field.type.kind === 'list' ? lists[0] : undefined;
}

/** Whether a later row may add to a root. The root is then not complete until the key changes. */
export function maySpanRows(plan: NodePlan): boolean {
  return allParts(plan).some((part) => {
    if (part.kind === 'nested') return true;
    const isColumn = part.kind === 'cell' && part.column !== undefined;
    // A function may give an optional value on one row and not on another.
    const mayComeLater = part.kind === 'cell' && part.field.optional;
    return (isListOrSet(part.field) || mayComeLater) && !isColumn;
  });
}
