// To apply a parent's filters, `find` joins each child back to its parent. In MikroORM 6, that join
// matches only the parent's declared class, so the rows of a subclass would lose their children.
// The parent has passed its filters already, so the join is left out.
import type { UnknownRecord } from '../../support/json.js';
import type { MikroModel } from './model.js';
import { unsupportedMikroOrm, type Support } from './support.js';
import type { EntityManager } from './types.js';

interface JoinOptions {
  readonly populate: { readonly field: string; filter?: boolean }[];
  readonly dtokitBackLink?: string;
}

/** The protected method that adds the joins for filters. No option turns off just one of them. */
interface AutoJoiner {
  autoJoinRefsForFilters(meta: unknown, options: JoinOptions, parent?: unknown): Promise<void>;
}

const adapted = new WeakSet<EntityManager>();

/** The children's relation to their parent, if a join through it may lose some of them. */
export function lossyBackLink(
  model: MikroModel,
  path: string,
  { joinsMissSubclasses }: Support,
): string | undefined {
  const { kind, mappedBy, targetMeta } = model.properties.get(path)!;
  if (!joinsMissSubclasses || kind !== '1:m') return undefined;
  return targetMeta!.properties[mappedBy].targetMeta?.discriminatorValue ? mappedBy : undefined;
}

function adapt(em: EntityManager): void {
  const joiner = em as unknown as AutoJoiner;
  if (typeof joiner.autoJoinRefsForFilters !== 'function') {
    throw unsupportedMikroOrm('a version without EntityManager.autoJoinRefsForFilters');
  }
  const addJoins = joiner.autoJoinRefsForFilters.bind(em);
  joiner.autoJoinRefsForFilters = async (meta, options, parent) => {
    await addJoins(meta, options, parent);
    const { populate, dtokitBackLink: backLink } = options;
    if (parent || !backLink) return;
    const kept = populate.filter(({ field }) => field !== `${backLink}:ref`);
    populate.splice(0, populate.length, ...kept);
    for (const hint of kept) if (hint.field === backLink) hint.filter = false;
  };
  adapted.add(em);
}

/**
 * The options with which `em.find` reads children without a join to their parent.
 * @param em The entity manager of a batch, which this changes.
 * @param populate The relations that are loaded with the children.
 */
export function withoutJoinTo(
  backLink: string,
  em: EntityManager,
  populate: readonly string[],
): UnknownRecord {
  if (!adapted.has(em)) adapt(em);
  return {
    dtokitBackLink: backLink,
    ...(populate.includes(backLink) && { strategy: 'select-in' }),
  };
}
