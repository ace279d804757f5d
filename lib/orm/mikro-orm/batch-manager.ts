import type { UnknownRecord } from '../../support/json.js';
import { ON_LOAD } from './model.js';
import { unsupportedMikroOrm } from './support.js';
import type { Collection, EntityManager, EntityMetadata, EventManager } from './types.js';

/** A fork has the filters, their parameters, the schema and the transaction, and never flushes. */
export function forkOf(em: EntityManager, cloneEventManager = false): EntityManager {
  return em.fork({ keepTransactionContext: true, flushMode: 'commit' as never, cloneEventManager });
}

export function metadataOf(em: EntityManager, entity: UnknownRecord): EntityMetadata {
  return em.getMetadata().get(entity.constructor as never);
}

/**
 * The entity manager of one batch. Each batch has its own, so that no identity map keeps growing.
 * It delays `onLoad` until the batch is complete, because MikroORM fires it after each query, when
 * the relations that later queries load are still missing.
 */
export class BatchManager {
  readonly em: EntityManager;
  readonly #dispatch: EventManager['dispatchEvent'];
  readonly #notified = new Set<unknown>();
  readonly #collections = new Map<Collection, UnknownRecord[]>();
  #isComplete = false;

  constructor(parent: EntityManager) {
    const em = forkOf(parent, true);
    this.em = em;
    // The fork has an event manager of its own, so the application's stays as it is.
    const events = em.getEventManager();
    this.#dispatch = events.dispatchEvent.bind(events);
    const dispatchEvent = (event: string, args: object, meta?: EntityMetadata): unknown => {
      if (event !== ON_LOAD) return this.#dispatch(event as never, args as never, meta);
      // A hook may load further entities.
      return this.#isComplete ? this.notify((args as { entity: UnknownRecord }).entity) : undefined;
    };
    events.dispatchEvent = dispatchEvent as EventManager['dispatchEvent'];
    if (em.config.get('disableIdentityMap') || em.config.get('resultCache').global) {
      // `em.populate` needs the identity map and fresh rows, but cannot pass these options to the
      // `find` that it calls.
      const find = em.find.bind(em);
      em.find = (entity, where, options) =>
        find(entity, where, { ...options, disableIdentityMap: false, cache: false });
    }
  }

  /** Gives a collection these items, as loading them would. No documented method can do that. */
  setCollection(value: unknown, items: UnknownRecord[]): void {
    const collection = value as Collection;
    if (typeof collection.hydrate !== 'function') {
      throw unsupportedMikroOrm('a version without Collection.hydrate');
    }
    collection.hydrate(items, true);
    this.#collections.set(collection, items);
  }

  /**
   * Removes the children that were not chosen. MikroORM adds one to its parent's collection if it
   * loads it later.
   */
  restoreCollections(): void {
    this.#collections.forEach((items, collection) => collection.hydrate(items, true));
  }

  /** Runs the `onLoad` hooks and subscribers of an entity, unless they have run. */
  async notify(entity: UnknownRecord): Promise<void> {
    this.#isComplete = true;
    if (this.#notified.has(entity)) return;
    this.#notified.add(entity);
    const { em } = this;
    try {
      await this.#dispatch(ON_LOAD as never, { entity, meta: metadataOf(em, entity), em } as never);
    } catch (error) {
      // If the batch is tried again, the hook must run again.
      this.#notified.delete(entity);
      throw error;
    }
  }
}
