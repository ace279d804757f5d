import { isKeyed, type FieldModel, type ViewNode } from '../../../model/views/view-tree.js';
import type { DtoKitError } from '../../../support/errors.js';
import { leadsBack, storedFields, type StoredField } from '../../stored-fields.js';
import { columnConverter, resultConverter } from './cell-converters.js';
import { MAX_NAME_BYTES, type Column, type ColumnIndex, type Words } from './column-index.js';
import { relationReader } from './needed-members.js';
import {
  isJoinable,
  type BranchPlan,
  type CellPlan,
  type JoinPlan,
  type NodePlan,
  type PartPlan,
  type RowSettings,
} from './plan.js';
import { edgeNamesOf } from './table-aliases.js';

interface PlanContext {
  readonly root: ViewNode;
  readonly index: ColumnIndex;
  readonly settings: RowSettings;
  /** The alias before the root's own columns, if every table has one. */
  readonly rootAlias: string | undefined;
  readonly errorOf: (problems: readonly string[]) => DtoKitError;
}

/**
 * The path of a field, and the names that its column may have. For a nested view, they are
 * prefixes.
 */
interface Place {
  readonly path: string;
  /** Best first. */
  readonly names: readonly Words[];
}

type FieldPlace = Place & { readonly field: StoredField; readonly slot: number };

function presenceColumnsOf(
  parts: readonly PartPlan[],
  keysOnly: boolean,
): NodePlan['presenceColumns'] {
  return parts
    .filter(({ field }) => !keysOnly || field.isKey)
    .flatMap((part) =>
      part.kind === 'join' ? presenceColumnsOf(part.plan.parts, keysOnly) : [part],
    );
}

/** Matches the paths of a view to columns, and collects what is wrong. */
export class Planner {
  readonly problems: string[] = [];
  /** The path that the naming rule matched to each column. */
  readonly #claimed = new Map<Column, string>();

  constructor(private readonly context: PlanContext) {}

  planNode(node: ViewNode, place: Place): NodePlan {
    const parts = this.#fieldsOf(node, place).flatMap((it) => this.#planField(node, it) ?? []);
    const plan = {
      node,
      path: place.path,
      parts,
      presenceColumns: presenceColumnsOf(parts, isKeyed(node)),
    };
    if (!node.choice) return plan;
    const branches = node.choice.branches.map((branch) => this.#planBranch(branch, place));
    return {
      ...plan,
      presenceColumns: [plan, ...branches].flatMap(({ presenceColumns }) => presenceColumns),
      branches: new Map(branches.map((branch) => [branch.node, branch])),
    };
  }

  /** Branches may read the same columns, so each gets its own planner. */
  #planBranch(branch: ViewNode, place: Place): BranchPlan {
    const planner = new Planner(this.context);
    for (const [column, path] of this.#claimed) planner.#claimed.set(column, path);
    const plan = planner.planNode(branch, place);
    const { problems } = planner;
    const { errorOf } = this.context;
    return problems.length === 0 ? plan : { ...plan, failure: () => errorOf(problems) };
  }

  #fieldsOf(node: ViewNode, above: Place): FieldPlace[] {
    return storedFields(node).map((field, slot) => {
      const path = `${above.path}/${field.name}`;
      return { field, slot, path, names: this.#namesOf(field, path, above) };
    });
  }

  #namesOf(field: FieldModel, path: string, above: Place): Words[] {
    const given = this.context.settings.columns[path];
    if (typeof given === 'string') return [[given]];
    const names = above.names.map((words) => [...words, field.name]);
    if (!field.node || this.context.rootAlias === undefined) return names;
    // A joined table's alias seldom starts with the root's alias. It may be just the field's name.
    names.sort(
      (a, b) => Number(a[0] === this.context.rootAlias) - Number(b[0] === this.context.rootAlias),
    );
    const isUnique =
      edgeNamesOf(this.context.root).filter((name) => name === field.name).length === 1;
    const isRepeated = above.path.split('/').includes(field.name);
    return isUnique && !isRepeated ? [...names, [field.name]] : names;
  }

  #planField(owner: ViewNode, place: FieldPlace): PartPlan | undefined {
    const { field, slot, path } = place;
    if (typeof this.context.settings.columns[path] !== 'function') {
      return field.node ? this.#planEdge(owner, place) : this.#planCell(owner, place);
    }
    if (field.node && field.isKey) {
      return this.#report(`${path} is a view. Map the paths below it.`);
    }
    return { kind: 'cell', field, slot, path, convert: resultConverter(field) };
  }

  #planCell(owner: ViewNode, place: FieldPlace): CellPlan | undefined {
    const { field, slot, path, names } = place;
    const column = this.#claim(place);
    if (column) {
      const { json, notices } = this.context.settings;
      const warning = `A string in the column of ${owner.name}.${field.name} was taken for JSON text. Tell fromRows what the driver does with JSON: { json: 'parsed' } or { json: 'text' }.`;
      const convert = columnConverter(field, json, () => notices.warnOnce(field, 'json', warning));
      return { kind: 'cell', field, slot, path, column, convert };
    }
    if (this.context.index.find(names).length > 0 || this.#reportCut(place)) return undefined;
    const gather = field.members && relationReader(field.members, names, this.context.index);
    if (gather) return { kind: 'cell', field, slot, path, gather, convert: (object) => object };
    if (field.optional && this.context.settings.columns[path] === undefined) return undefined;
    return this.#report(`${path} has no column ${names[0].join('_')}.`);
  }

  /** Returns the column of a field, if exactly one matches and no other field uses it. */
  #claim({ path, names }: Place): Column | undefined {
    const found = this.context.index.find(names);
    if (found.length > 1) {
      return this.#report(`${path} matches ${found.map(({ label }) => label).join(' and ')}.`);
    }
    const column = found.at(0);
    if (!column || this.context.settings.columns[path] !== undefined) return column;
    const rival = this.#claimed.get(column);
    if (rival && rival !== path) {
      return this.#report(`${rival} and ${path} both match ${column.label}.`);
    }
    this.#claimed.set(column, path);
    return column;
  }

  #planEdge(owner: ViewNode, place: FieldPlace): PartPlan | undefined {
    const { field, slot, path, names } = place;
    const isJoined = this.#isJoined(field.node!, place);
    if (this.#isNested(place, isJoined)) {
      const column = this.#claim(place);
      return column && { kind: 'nested', field, slot, path, column };
    }
    if (!isJoined && this.#reportCut(place)) return undefined;
    if (!isJoined && this.context.settings.columns[path] !== undefined) {
      return this.#report(
        `${path} is a view, and ${names[0][0]} is neither a column with its JSON nor the start of its columns. Map the paths below it.`,
      );
    }
    // A view that nests itself goes only as deep as the columns do.
    if (!isJoined && (field.optional || leadsBack(owner, field.node))) {
      if (field.required) this.#report(`${path} has no columns. Make the field optional.`);
      return undefined;
    }
    return this.#planJoin(place);
  }

  #planJoin(place: FieldPlace): JoinPlan | undefined {
    const { field, slot, path } = place;
    if (field.type.kind !== 'view' && !isJoinable(field)) {
      return this.#report(`${path} cannot be folded from rows. Map it to a function.`);
    }
    return { kind: 'join', field, slot, path, plan: this.planNode(field.node!, place) };
  }

  /** Whether any field of a nested view has a column or a mapping. */
  #isJoined(node: ViewNode, place: Place): boolean {
    const mapped = Object.keys(this.context.settings.columns);
    if (mapped.some((path) => path.startsWith(`${place.path}/`))) return true;
    if (node.choice?.branches.some((branch) => this.#isJoined(branch, place))) return true;
    return this.#fieldsOf(node, place).some((below) => {
      const child = below.field.node;
      const found = this.context.index.find(below.names);
      if (!child) return found.length > 0 || this.#cutsOf(below).length > 0;
      if (found.some(({ shape }) => shape !== 'plain')) return true;
      return !leadsBack(node, child) && this.#isJoined(child, below);
    });
  }

  /** Whether a nested view is read from the one column that has the field's own name. */
  #isNested(place: FieldPlace, isJoined: boolean): boolean {
    const { node, type } = place.field;
    const column = this.context.index.find(place.names).at(0);
    if (!column) return false;
    const isReference = type.kind === 'view' && node!.keysOnly && node!.fields.length === 1;
    if (!isJoined) return column.shape !== 'plain' || isReference;
    if (column.shape === 'plain') return false;
    if (this.context.index.all.some(({ table }) => table === column.label)) return false;

    // The row has both kinds of column. A foreign key such as `authorId` next to the object
    // `author` is not a join.
    const trial = new Planner(this.context);
    const join = trial.#planJoin(place);
    if (!join || trial.problems.length > 0) return true;
    if (join.plan.branches) return [...join.plan.branches.values()].some(({ failure }) => failure);
    return (
      !isReference && join.plan.parts.every((part) => part.field.isKey && !this.#isMapped(part))
    );
  }

  #isMapped({ path }: { path: string }): boolean {
    return this.context.settings.columns[path] !== undefined;
  }

  #cutsOf({ names }: Place): Column[] {
    const mapped = Object.values(this.context.settings.columns);
    return this.context.index.findCut(names).filter(({ label }) => !mapped.includes(label));
  }

  /**
   * Reports a truncated column name. It is read only if it is mapped, because two names may have
   * been truncated to it, and the driver keeps only the last.
   */
  #reportCut(place: Place): boolean {
    const column = this.#cutsOf(place).at(0);
    if (!column) return false;
    this.#report(
      `${place.path} may be ${column.label}, which the database cut to ${MAX_NAME_BYTES} bytes. Give it a shorter alias, and map the path to that.`,
    );
    return true;
  }

  #report(problem: string): undefined {
    this.problems.push(problem);
    return undefined;
  }
}
