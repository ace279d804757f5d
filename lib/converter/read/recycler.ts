import type { ViewRegistry } from '../../model/views/registry.js';
import { branchesOf } from '../../model/forms/branches.js';
import { perNode, type ViewNode } from '../../model/views/view-tree.js';
import type { UnknownRecord } from '../../support/json.js';

/** The properties that reading through a view sets. */
export function storedNames({ tag, fields }: ViewNode): string[] {
  return (tag ? [tag, ...fields] : fields).filter((it) => it.assigned).map((it) => it.stored);
}

/** Clears the fields of other views from an object that is reused for a different item. */
export class Recycler {
  /** The properties that are set on a node's class: by this view, and by all the others. */
  readonly #namesOf = perNode((node) => {
    const own = storedNames(node);
    const all = [...this.registry.nodes().values()]
      .flatMap(branchesOf)
      .filter(({ domain }) => domain === node.domain)
      .flatMap(storedNames);
    return { own, others: [...new Set(all)].filter((name) => !own.includes(name)) };
  });

  constructor(private readonly registry: ViewRegistry) {}

  /** Whether an object has a property that no view names. */
  hasOwnState(node: ViewNode, object: UnknownRecord): boolean {
    const { own, others } = this.#namesOf(node);
    return Object.keys(object).some(
      (name) => object[name] !== undefined && !own.includes(name) && !others.includes(name),
    );
  }

  /** Returns the fields of other views that have a value in an object. */
  loadedOutside(node: ViewNode, object: UnknownRecord): string[] {
    return this.#namesOf(node).others.filter((name) => object[name] !== undefined);
  }

  /** Resets the fields of other views to the values of a new object. */
  clearOutside(node: ViewNode, object: UnknownRecord): void {
    let fresh: UnknownRecord | undefined;
    for (const name of this.loadedOutside(node, object)) {
      fresh ??= node.create() as UnknownRecord;
      object[name] = fresh[name];
    }
  }
}
