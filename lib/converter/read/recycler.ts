import type { ViewRegistry } from '../../model/views/registry.js';
import { branchesOf } from '../../model/forms/branches.js';
import { perNode, type ViewNode } from '../../model/views/view-tree.js';
import type { Bag } from '../../support/json.js';

/** The properties that reading through a view sets. */
export function storedNames({ tag, fields }: ViewNode): string[] {
  return (tag ? [tag, ...fields] : fields).filter((it) => it.assigned).map((it) => it.stored);
}

/** Clears an object that is reused for another item, of what other views have put on it. */
export class Recycler {
  /** The properties that the views of a node's class set: the node's own, and all the others. */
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
  hasOwnState(node: ViewNode, object: Bag): boolean {
    const { own, others } = this.#namesOf(node);
    return Object.keys(object).some(
      (name) => object[name] !== undefined && !own.includes(name) && !others.includes(name),
    );
  }

  /** The fields of other views that have a value in an object. */
  loadedOutside(node: ViewNode, object: Bag): string[] {
    return this.#namesOf(node).others.filter((name) => object[name] !== undefined);
  }

  /** Sets those fields to what a new object has. */
  clearOutside(node: ViewNode, object: Bag): void {
    let fresh: Bag | undefined;
    for (const name of this.loadedOutside(node, object)) {
      fresh ??= node.create() as Bag;
      object[name] = fresh[name];
    }
  }
}
