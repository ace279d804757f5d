import { DtoKitError } from '../../support/errors.js';
import { plansFrom, type Edge, type Plan } from '../plan/model.js';
import { lossyBackLink } from './back-link.js';
import { isCollection, type MikroModel } from './model.js';
import { SourceOrder } from './order.js';
import type { Support } from './support.js';
import type { Platform } from './types.js';
import { SourceWhere } from './where.js';

export interface CheckedQuery {
  readonly where: SourceWhere;
  readonly order: SourceOrder;
}

/**
 * Refuses `children` for a collection that the view also reads elsewhere. An entity has only one
 * `Collection` for it, and MikroORM keeps both sides of a many-to-many relation in step.
 */
function checkUsedOnce(root: Plan<MikroModel>, model: MikroModel, edge: Edge<MikroModel>): void {
  const { kind, mappedBy, inversedBy } = model.properties.get(edge.path)!;
  const edgesOf = (of: MikroModel, path: string): Edge<MikroModel>[] =>
    plansFrom(root)
      .filter((plan) => plan.model.metadata.root === of.metadata.root)
      .flatMap(({ edges }) => edges.filter((it) => it !== edge && it.path === path));
  const otherSide = kind === 'm:n' ? edgesOf(edge.plan.model, mappedBy ?? inversedBy) : [];
  if (edgesOf(model, edge.path).length === 0 && !otherSide.some(({ query }) => query)) return;
  const message = `children changes ${model.name}.${edge.path}, but the view reads that relation in another place too, and a MikroORM entity has only one list for it. Read it in one place only, or filter it with the relation's own where.`;
  throw new DtoKitError('INVALID_ARGUMENT', message);
}

/** Whether `em.populate` cannot be used for a collection. */
function needsOwnFind(model: MikroModel, edge: Edge<MikroModel>, support: Support): boolean {
  const { path, many, plan } = edge;
  // Sorting an eager collection takes a refresh. Before 6.6, that never ends if eager relations
  // form a cycle.
  if (many && !support.isAtLeast66 && model.eager.includes(path)) return true;
  if (lossyBackLink(model, path, support)) return true;
  const { kind, fixedOrder } = model.properties.get(path)!;
  // For the rows of a subclass, it does not find the column of a fixed order.
  if (fixedOrder && model.metadata.root.discriminatorColumn) return true;
  // Through a pivot table, it skips the filters on the children's own relations.
  const { relations } = plan.model.metadata;
  return kind === 'm:n' && !relations.every(isCollection);
}

/**
 * The `where` and the order of each collection that is loaded by its children's keys, as those in
 * the option `children` are. They are made once for a source, since MikroORM 6 lets a raw fragment
 * be read only once.
 */
export class ChildQueries {
  #queries: Map<Edge<MikroModel>, CheckedQuery> | undefined;

  constructor(
    private readonly support: Support,
    private readonly platform: Platform,
  ) {}

  /** @param root The plan of the source. */
  of(root: Plan<MikroModel>): ReadonlyMap<Edge<MikroModel>, CheckedQuery> {
    this.#queries ??= new Map(
      plansFrom(root).flatMap(({ model, edges }) =>
        edges
          .filter((edge) => edge.query || needsOwnFind(model, edge, this.support))
          .map((edge) => [edge, this.#check(root, model, edge)]),
      ),
    );
    return this.#queries;
  }

  #check(root: Plan<MikroModel>, model: MikroModel, edge: Edge<MikroModel>): CheckedQuery {
    if (edge.query) checkUsedOnce(root, model, edge);
    const { fragments } = this.support;
    const target = edge.plan.model;
    const declared = model.properties.get(edge.path)!.orderBy ?? target.metadata.orderBy;
    const { where, orderBy = fragments.copyOfDeclared(declared) } = edge.query ?? {};
    return {
      where: new SourceWhere(target, where, fragments, this.platform),
      order: new SourceOrder(target, orderBy, this.support),
    };
  }
}
