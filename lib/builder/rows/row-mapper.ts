import { branchByTag, unknownBranch } from '../../model/forms/branches.js';
import type { KeyAtoms } from '../../model/identity/key-table.js';
import { readCollection } from '../../model/leaves/collections.js';
import { parseCell } from '../../model/leaves/scalars.js';
import { isKeyed, type ValueType, type ViewNode } from '../../model/views/view-tree.js';
import { DtoKitError, issuesError } from '../../support/errors.js';
import { isObject, isPlainObject, MAX_DEPTH, type UnknownRecord } from '../../support/json.js';
import { Mismatch, mismatch, tooDeep, within } from '../../support/mismatch.js';
import { storedFields } from '../stored-fields.js';
import { Copy, JoinedItems } from './copies/copy.js';
import { openCollection, type JsonCells } from './planning/cell-converters.js';
import { columnsOf } from './planning/column-index.js';
import {
  cellIn,
  isJoinable,
  isListOrSet,
  type CellPlan,
  type ColumnFunction,
  type JoinPlan,
  type NestedPlan,
  type NodePlan,
  type PartPlan,
  type RowSettings,
} from './planning/plan.js';
import { planRows } from './planning/plan-rows.js';

/** A row, or an object inside one of its cells. */
interface Scope {
  readonly row: UnknownRecord;
  readonly cells: UnknownRecord;
  /** What the JSON columns among `cells` hold. */
  readonly json: JsonCells | undefined;
  /** The columns that lead from the row to `cells`. */
  readonly trail: readonly string[];
}

/**
 * The plan of the last object that was read at a path. The next object usually has the same
 * members.
 */
interface RecentPlan {
  readonly names: readonly string[];
  readonly json: JsonCells | undefined;
  readonly plan: NodePlan;
}

const NO_TRAIL: readonly string[] = [];
const NO_KEY: KeyAtoms = [];

function atomsOf(type: ValueType, value: unknown): KeyAtoms {
  if (type.kind !== 'scalar') return (value as Copy).key;
  return [type.scalar.atom ? type.scalar.atom(value) : value];
}

function keyFrom(node: ViewNode, values: readonly unknown[]): KeyAtoms {
  if (node.keyParts.length === 0) return NO_KEY;
  // Keys are the first of the stored fields.
  const keys = node.stub.fields;
  if (keys.length === 1) return atomsOf(keys[0].type, values[0]);
  const key: unknown[] = [];
  keys.forEach(({ type }, slot) => key.push(...atomsOf(type, values[slot])));
  return key;
}

function looksLikeJsonObject(cell: unknown): boolean {
  return typeof cell === 'string' && cell.trimStart().startsWith('{');
}

/** Whether a value is just the key of a keys-only field, such as a number or an ObjectId. */
function isBareKey({ keysOnly, fields }: ViewNode, value: unknown): boolean {
  if (!keysOnly || fields.length !== 1 || isPlainObject(value)) return false;
  return !isObject(value) || !Object.hasOwn(value, fields[0].name);
}

/** Whether a document lacks the foreign key, which other documents have. */
function lacksKeyColumns({ node, presenceColumns }: NodePlan, cells: UnknownRecord): boolean {
  return (
    isKeyed(node) &&
    presenceColumns.every(({ column }) => column && !column.table && !(column.name in cells))
  );
}

/**
 * Reads rows into copies. Generated code must match this class, which also produces all the errors.
 */
export class RowMapper {
  /** The number of the row being read, from 1. */
  rowNumber = 0;
  readonly #recentPlans = new Map<string, RecentPlan>();

  constructor(
    private readonly root: ViewNode,
    private readonly settings: RowSettings,
  ) {}

  read(plan: NodePlan, row: UnknownRecord): Copy {
    return this.#copy(plan, this.#scopeOf(row));
  }

  /** Reads only the key, so that the row's root is known even if another cell is invalid. */
  readKey(plan: NodePlan, row: UnknownRecord): KeyAtoms {
    const scope = this.#scopeOf(row);
    const { node, parts } = this.#branchOf(plan, scope);
    const values = parts.slice(0, node.stub.fields.length).map((part) => this.#value(part, scope));
    const key = keyFrom(node, values);
    // Roots of different branches are different, even if their keys are equal.
    return node.tag && key.length > 0 ? [node.id, ...key] : key;
  }

  /** Whether a row has no object for a joined plan. */
  lacks(plan: NodePlan, row: UnknownRecord): boolean {
    return this.#isAbsent(plan, this.#scopeOf(row));
  }

  /** Makes an error that names the row, the path and, if it is known, the column. */
  error(path: string, error: unknown, column?: string, rowNumber = this.rowNumber): DtoKitError {
    const { expected, found, cause } = within(error);
    const where = column === undefined ? `row ${rowNumber}` : `row ${rowNumber}, column ${column}`;
    const title = `Cannot build ${this.root.name} from ${where}`;
    return issuesError('INVALID_ROW', title, [{ path, expected, found }], cause);
  }

  #scopeOf(row: UnknownRecord): Scope {
    return { row, cells: row, json: this.settings.json, trail: NO_TRAIL };
  }

  #copy(plan: NodePlan, scope: Scope): Copy {
    const { node, parts } = this.#branchOf(plan, scope);
    const values = new Array<unknown>(storedFields(node).length);
    for (const part of parts) values[part.slot] = this.#value(part, scope);
    return new Copy(node, keyFrom(node, values), values);
  }

  #value(part: PartPlan, scope: Scope): unknown {
    if (part.kind === 'join') return this.#joined(part, scope);
    const cell = this.#cell(part, scope);
    try {
      if (cell === undefined) return part.field.optional ? cell : mismatch('a value', cell);
      if (part.kind === 'nested') return this.#nested(part, cell, scope);
      if (cell === null) return this.#nullOf(part);
      const isSpread = part.column === undefined && isListOrSet(part.field);
      return isSpread ? new JoinedItems(part.convert(cell) as unknown[]) : part.convert(cell);
    } catch (error) {
      const isExplained = part.kind === 'nested' && error instanceof DtoKitError;
      throw isExplained ? error : this.#cellError(part, scope, error);
    }
  }

  #nullOf({ field }: PartPlan): null {
    if (field.nullable) return null;
    throw new Mismatch('a value (or a field with nullable: true)', 'null');
  }

  #joined({ field, plan }: JoinPlan, scope: Scope): unknown {
    if (field.optional && lacksKeyColumns(plan, scope.cells)) return undefined;
    const isList = field.type.kind !== 'view';
    const isAbsent = (isList || field.nullable) && this.#isAbsent(plan, scope);
    if (isList) return new JoinedItems(isAbsent ? [] : [this.#copy(plan, scope)]);
    return isAbsent ? null : this.#copy(plan, scope);
  }

  #nested(part: NestedPlan, cell: unknown, scope: Scope): unknown {
    const { field, column } = part;
    if (scope.trail.length >= MAX_DEPTH) tooDeep();
    // An object from the driver holds raw cells, as a row does. Anything else holds parsed JSON.
    const json = isObject(cell) && scope.json === 'text' ? 'text' : 'parsed';
    const inside: Scope = { ...scope, json, trail: [...scope.trail, column.label] };

    if (isJoinable(field) && isObject(cell)) {
      const child = this.#child(part, cell, inside);
      return new JoinedItems(child ? [child] : []);
    }
    // A column of the same name may hold something else, such as a count or a foreign key.
    const isOther =
      typeof cell === 'number' && !(field.type.kind === 'view' && field.node!.keysOnly);
    if (isOther && field.optional) return undefined;

    const value = cell === null ? null : this.#children(part, field.type, cell, inside);
    if (value !== null || field.nullable) return value;
    // An aggregate of no rows is NULL.
    if (field.type.kind === 'map') return new Map();
    if (field.type.kind !== 'view') return [];
    return field.optional ? undefined : this.#nullOf(part);
  }

  #children(part: NestedPlan, type: ValueType, cell: unknown, scope: Scope): unknown {
    if (!('of' in type)) return this.#child(part, cell, scope);
    const { content } = openCollection(type, cell);
    const kind = type.kind === 'map' ? 'map' : 'list';
    const children = readCollection(kind, content, MAX_DEPTH, (item) =>
      this.#children(part, type.of, item, scope),
    );
    // An outer join with no match leaves a null, or an object of nulls.
    if (Array.isArray(children)) return children.filter((child) => child !== null);
    return new Map([...(children as Map<string, unknown>)].filter(([, child]) => child !== null));
  }

  #child(part: NestedPlan, item: unknown, outer: Scope): Copy | null {
    if (item === null) return null;
    const node = part.field.node!;
    const parsed = looksLikeJsonObject(item) ? parseCell(item) : item;
    const cells = isBareKey(node, parsed) ? { [node.fields[0].name]: parsed } : parsed;
    if (!isObject(cells)) mismatch('an object', cells);
    const scope: Scope = { ...outer, cells };
    const plan = this.#planOf(part, scope);
    const mayBeAbsent = part.field.type.kind !== 'view' || !part.field.required;
    return mayBeAbsent && this.#isAbsent(plan, scope) ? null : this.#copy(plan, scope);
  }

  /** Objects inside cells may have different members, so each one is matched to a plan. */
  #planOf({ field, path }: NestedPlan, { cells, json }: Scope): NodePlan {
    const names = Object.keys(cells);
    const recent = this.#recentPlans.get(path);
    const isAlike =
      recent?.json === json &&
      recent?.names.length === names.length &&
      recent.names.every((name, at) => name === names[at]);
    if (isAlike) return recent.plan;
    const plan = planRows(field.node!, path, columnsOf(cells), { ...this.settings, json });
    this.#recentPlans.set(path, { names, json, plan });
    return plan;
  }

  #isAbsent(plan: NodePlan, scope: Scope): boolean {
    if (plan.presenceColumns.every((part) => this.#cell(part, scope) === null)) return true;
    if (!plan.branches) return false;
    // A query may return a constant tag even if its outer join had no match.
    const branch = this.#branchOf(plan, scope);
    return isKeyed(branch.node) && this.#isAbsent(branch, scope);
  }

  /**
   * Returns the plan of the row's branch. If the plan is not for a `oneOf()`, it is returned as it
   * is.
   */
  #branchOf(plan: NodePlan, scope: Scope): NodePlan {
    const { choice } = plan.node;
    if (!choice) return plan;
    const property = plan.parts[0] as CellPlan;
    const cell = this.#cell(property, scope);
    const node = branchByTag(choice, cell);
    if (!node) throw this.#cellError(property, scope, unknownBranch(choice, cell));
    const branch = plan.branches!.get(node)!;
    if (branch.failure) throw branch.failure();
    return branch;
  }

  #cell(part: CellPlan | NestedPlan, scope: Scope): unknown {
    const { row, cells } = scope;
    try {
      if (part.column) return cellIn(cells, part.column);
      const { gather, path } = part as CellPlan;
      return gather ? gather(cells) : (this.settings.columns[path] as ColumnFunction)(row, cells);
    } catch (error) {
      throw this.#cellError(part, scope, error);
    }
  }

  #cellError({ column, path }: CellPlan | NestedPlan, scope: Scope, error: unknown): DtoKitError {
    const label = column && [...scope.trail, column.label].join('.');
    return this.error(path, error, label);
  }
}
