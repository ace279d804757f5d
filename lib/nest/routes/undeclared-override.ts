import { StreamableFile } from '@nestjs/common';
import { isObservable } from 'rxjs';
import { isKeyed, nodesBelow, perNode, type ViewNode } from '../../model/views/view-tree.js';
import { SourceWithTotal } from '../../sessions/with-total.js';
import { DtoKitError } from '../../support/errors.js';
import { hasTag, isObject } from '../../support/json.js';
import type { HandlerCall } from './handler-call.js';

/** Whether an object is a row that must not be sent without the view. */
export type RowTest = (value: object) => boolean;

function isInMemory(value: object): value is Iterable<unknown> {
  return Array.isArray(value) || hasTag(value, 'Set') || hasTag(value, 'Map');
}

/** Whether a result is read later, as a generator is. It may call the parent's method only then. */
function isLazy(result: unknown): boolean {
  if (!isObject(result) || isInMemory(result) || ArrayBuffer.isView(result)) return false;
  const isIterable = Symbol.iterator in result || Symbol.asyncIterator in result;
  return isIterable || isObservable(result) || result instanceof SourceWithTotal;
}

function isBytes(value: unknown): boolean {
  return ArrayBuffer.isView(value) || value instanceof StreamableFile;
}

function holdsRow(result: unknown, isRow: RowTest): boolean {
  // The loop also visits what is added to the set on the way, and each object only once.
  const values = new Set([result]);
  for (const value of values) {
    if (typeof value !== 'object' || value === null) continue;
    if (isBytes(value)) continue;
    if (isRow(value)) return true;
    for (const member of isInMemory(value) ? value : Object.values(value)) {
      if (typeof member === 'object') values.add(member);
    }
  }
  return false;
}

/** Whether the JSON of a result has a row. A `toJSON` may show rows that no property holds. */
function showsRow(result: unknown, isRow: RowTest): boolean {
  if (isBytes(result)) return false;
  let isFound = false;
  try {
    JSON.stringify(result, (_, value: unknown) => {
      isFound ||= isObject(value) && isRow(value);
      return isFound || typeof value === 'bigint' ? undefined : value;
    });
  } catch {
    // A cycle, or a `toJSON` that throws. Sending the result will report that.
  }
  return isFound;
}

/** A view with no key may be an envelope, such as `PageOf()`. Then the rows are those inside it. */
const rowNodesOf = perNode((root) =>
  isKeyed(root) ? [root] : [root, ...[...nodesBelow(root)].filter((node) => !node.keysOnly)],
);

/** Whether an object is the kind of data that a route with this view must not send as it is. */
export function isRowOf(root: ViewNode, value: object): boolean {
  return rowNodesOf(root).some((node) => fitsView(node, value));
}

/** Whether an object is of a view's domain class, or has the fields that the view would write. */
function fitsView(node: ViewNode, value: object): boolean {
  if (node.choice) return node.choice.branches.some((branch) => fitsView(branch, value));
  if (value instanceof node.domain) return true;
  if (Array.isArray(value)) return false;
  const isThere = ({ name, stored }: ViewNode['fields'][number]): boolean =>
    stored in value || name in value;
  const required = node.fields.filter((it) => it.named && it.required && !it.computed);
  return required.length > 0 ? required.every(isThere) : node.fields.some(isThere);
}

/**
 * A method that overrides a `@DtoResponse()` or `@PartialLoad()` route, and has neither decorator
 * itself. It may pass on its parent's entities, or return something unrelated. So each request
 * decides whether the parent's view applies.
 */
export class UndeclaredOverride {
  /**
   * @param parents The wrappers of the overridden methods that have the decorator.
   * @param obstacle A decorator of the override under which the parent's cannot do its work.
   */
  constructor(
    private readonly name: string,
    private readonly decorator: string,
    readonly parents: readonly object[],
    readonly obstacle: string | undefined,
  ) {}

  get warning(): string {
    const { name, decorator, obstacle } = this;
    const outcome = obstacle
      ? `With ${obstacle} it cannot apply, so a request that reaches the parent's method fails.`
      : "It applies to each request that reaches the parent's method or returns the parent's kind of data, and OpenAPI and the generated client assume that all do.";
    return `${name} overrides a method with ${decorator}, and does not repeat that. ${outcome} Repeat the decorator, or give a route that has nothing to do with its parent another method name.`;
  }

  checkParentMayRun(): void {
    if (!this.obstacle) return;
    throw new DtoKitError(
      'INVALID_ROUTE',
      `${this.name} calls the method that it overrides, whose ${this.decorator} cannot apply under ${this.obstacle}. Return the result instead, or get the data from a service.`,
    );
  }

  /**
   * Whether the parent's decorator applies to a result. The parent's rows can also come without a
   * call in this request: from a cache, from a promise that requests share, or from the same table.
   */
  inherits(call: HandlerCall, result: unknown, isRow: RowTest): boolean {
    if (call.parentRan || isLazy(result)) return true;
    const hasRow = call.observe(() => holdsRow(result, isRow) || showsRow(result, isRow));
    // A getter or a `toJSON` of the result may have called the parent's method just now.
    return hasRow || call.parentRan;
  }
}
