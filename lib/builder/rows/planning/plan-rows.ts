import { hasIdentity } from '../../../model/forms/branches.js';
import { perNode, type ViewNode } from '../../../model/views/view-tree.js';
import { listError, type DtoKitError } from '../../../support/errors.js';
import { storedFields } from '../../stored-fields.js';
import { ColumnIndex, normalizeName, type Column } from './column-index.js';
import {
  allParts,
  joinedLists,
  readableBranches,
  type NodePlan,
  type PartPlan,
  type RowSettings,
} from './plan.js';
import { Planner } from './planner.js';
import { edgeNamesOf, findRootAlias, isNamedFor } from './table-aliases.js';

/** Whether two parts are in different branches of one `oneOf()`, so that no object has both. */
function excludeEachOther(plan: NodePlan, a: PartPlan, b: PartPlan): boolean {
  const joined = allParts(plan).flatMap((part) => (part.kind === 'join' ? [part.plan] : []));
  return [plan, ...joined].some((choice) => {
    const branches = readableBranches(choice).map(allParts);
    const ofA = branches.find((parts) => parts.includes(a));
    const ofB = branches.find((parts) => parts.includes(b));
    return ofA !== undefined && ofB !== undefined && ofA !== ofB;
  });
}

/**
 * Without a key, each row counts as one item. That is wrong if another list multiplies the rows.
 */
function keylessProblems(plan: NodePlan): string[] {
  const lists = joinedLists(plan);
  const multiplies = (other: PartPlan, list: PartPlan): boolean =>
    !`${list.path}/`.startsWith(`${other.path}/`) && !excludeEachOther(plan, list, other);
  const multiplied = lists
    .filter((list) => lists.some((other) => multiplies(other, list)))
    .map(({ path, field }) => ({ path, node: field.node! }));
  if (lists.length > 0) multiplied.unshift(plan);
  return multiplied
    .filter(({ node }) => !hasIdentity(node))
    .map(({ path, node }) => `${path || '/'} spans several rows. Give ${node.domain.name} a @Key.`);
}

function rootAliasOf(
  root: ViewNode,
  index: ColumnIndex,
  { columns, notices }: RowSettings,
): string | undefined {
  const given = columns['/'];
  if (typeof given === 'string') return given;
  const keysOfBranch = root.choice?.branches[0].stub.fields ?? [];
  const unmapped = [...storedFields(root), ...keysOfBranch].filter(
    ({ name, node }) => !node && columns[`/${name}`] === undefined,
  );
  const mapped = Object.values(columns).filter((column) => typeof column === 'string');
  const alias = findRootAlias(root, unmapped, index, mapped);
  if (alias !== undefined && !isNamedFor(root, alias)) {
    const message = `fromRows reads ${root.name} from the columns that start with ${alias}, since no others fit. If that is the right table, say so in the columns argument: { '/': '${alias}' }.`;
    notices.warnOnce(root, `alias ${alias}`, message);
  }
  return alias;
}

function makePlan(
  node: ViewNode,
  path: string,
  present: readonly Column[],
  settings: RowSettings,
): NodePlan {
  function errorOf(problems: readonly string[]): DtoKitError {
    const holder = path === '' ? 'The rows have' : `An object at ${path} has`;
    const labels = present.map(({ label }) => label).join(', ');
    const hint = `${holder}: ${labels}. Alias columns in the query, or map them in the columns argument.`;
    return listError('INVALID_COLUMN', `Cannot build ${node.name} from rows`, [...problems, hint]);
  }

  const index = new ColumnIndex(present);
  const rootAlias = path === '' ? rootAliasOf(node, index, settings) : undefined;
  const planner = new Planner({ root: node, index, settings, rootAlias, errorOf });
  const names = rootAlias === undefined ? [[]] : [[rootAlias], []];
  const plan = planner.planNode(node, { path, names });
  const problems = [...planner.problems, ...keylessProblems(plan)];
  if (problems.length > 0) throw errorOf(problems);
  return plan;
}

/** The most plans that are cached for one view. Each set of columns needs its own plan. */
const MAX_PLANS = 64;
const plansOf = perNode(() => new Map<string, NodePlan>());

/** Returns the cache key of a plan. */
function planId(
  node: ViewNode,
  path: string,
  present: readonly Column[],
  { columns, json }: RowSettings,
): string {
  // A column's shape affects the plan only if the column could hold a nested view.
  const mapped = Object.values(columns).filter((column) => typeof column === 'string');
  const edges = [...edgeNamesOf(node), ...mapped].map(normalizeName);
  const shapes = present.map(({ table, label, shape }) => {
    const loose = normalizeName(label);
    return [table, label, edges.some((edge) => loose.endsWith(edge)) && shape];
  });
  return JSON.stringify([path, shapes, columns, json], (_, value: unknown) =>
    typeof value === 'function' ? true : value,
  );
}

/**
 * Matches a view's paths to the columns of a row, or throws one error with every problem.
 *
 * @param path Empty for a row. For an object inside a cell, the path of its field.
 */
export function planRows(
  node: ViewNode,
  path: string,
  present: readonly Column[],
  settings: RowSettings,
): NodePlan {
  const plans = plansOf(node);
  const id = planId(node, path, present, settings);
  const plan = plans.get(id) ?? makePlan(node, path, present, settings);
  if (plans.size >= MAX_PLANS) plans.clear();
  plans.set(id, plan);
  return plan;
}
