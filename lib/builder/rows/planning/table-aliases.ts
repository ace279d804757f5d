import {
  nodesBelow,
  perNode,
  type FieldModel,
  type ViewNode,
} from '../../../model/views/view-tree.js';
import { storedFields } from '../../stored-fields.js';
import { normalizeName, type ColumnIndex } from './column-index.js';

/** The names of the nested fields of a view, at any depth. A name appears once for each field. */
export const edgeNamesOf = perNode((root) =>
  [...new Set([root, ...nodesBelow(root)])]
    .flatMap(storedFields)
    .filter((field) => field.node)
    .map((field) => field.name),
);

/** Returns each prefix of a label that ends before `_` or a dot. */
function prefixesOf(label: string): string[] {
  return [...label.matchAll(/(?<=[^_.])[_.]/g)].map((match) => label.slice(0, match.index));
}

/** Whether an alias is the name of the domain class, or its plural. */
export function isNamedFor({ domain }: ViewNode, alias: string): boolean {
  const name = normalizeName(domain.name);
  return [name, `${name}s`, `${name}es`, name.replace(/y$/, 'ies')].includes(normalizeName(alias));
}

/**
 * Finds the alias before the root's own columns, such as `order` in TypeORM's `order_id`. It looks
 * for one only if the rows cannot be read without it.
 *
 * @param unmapped The root's leaves that are matched by name.
 * @param mapped The column names that the caller has mapped to other paths.
 */
export function findRootAlias(
  root: ViewNode,
  unmapped: readonly FieldModel[],
  columns: ColumnIndex,
  mapped: readonly string[],
): string | undefined {
  const has = (...words: string[]): boolean => columns.find([words]).length > 0;
  const missing = unmapped.filter(({ name, optional }) => !optional && !has(name));
  const hasBareKey = unmapped.some(({ name, isKey }) => isKey && has(name));
  if (missing.length === 0 || hasBareKey) return undefined;

  const edges = edgeNamesOf(root).map(normalizeName);
  const taken = mapped.map(normalizeName);
  const aliases = [...new Set(columns.all.flatMap(({ label }) => prefixesOf(label)))]
    .filter((alias) => !edges.some((edge) => normalizeName(alias).endsWith(edge)))
    .filter((alias) => !taken.includes(normalizeName(alias)))
    .filter((alias) => missing.every(({ name }) => has(alias, name)));
  const named = aliases.filter((alias) => isNamedFor(root, alias));
  if (named.length === 1) return named[0];
  if (aliases.length !== 1) return undefined;
  // One column alone, such as `customer_id`, is more likely a foreign key.
  const isTable = columns.all.some(({ table }) => table === aliases[0]);
  const isInitials = normalizeName(root.domain.name).startsWith(normalizeName(aliases[0]));
  return isTable || isInitials || missing.length > 1 ? aliases[0] : undefined;
}
