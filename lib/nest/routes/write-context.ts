import type { ExecutionContext } from '@nestjs/common';
import { nodesBelow, perNode, type ViewNode } from '../../model/views/view-tree.js';
import { checkArgument } from '../../support/errors.js';

/** Gives the value that `compute` gets as its second argument, or a promise of it. */
export type ContextSource = (context: ExecutionContext) => unknown;

export function checkContextSource(source: unknown): void {
  const isValid = source === undefined || typeof source === 'function';
  checkArgument(isValid, 'context', 'a function of the ExecutionContext', source);
}

export const readsContext = perNode((root) =>
  [root, ...nodesBelow(root)].some(({ fields }) => fields.some((field) => field.compute)),
);

/**
 * The value that `compute` gets for a request. `source` may run a query, so it is called only if
 * the view has a `compute`.
 */
export async function resolveContext(
  source: ContextSource | undefined,
  node: ViewNode,
  context: ExecutionContext,
): Promise<unknown> {
  return source && readsContext(node) ? source(context) : undefined;
}
