import { checkArgument } from '../../support/errors.js';
import type { Page } from '../../support/listing.js';
import { namedClass } from './composition.js';
import { declare, defineMetadata, type AbstractClass } from './metadata.js';

/** The classes that `PageOf()` has made, by the view of their rows. */
const pages = /* @__PURE__ */ new WeakMap<AbstractClass, AbstractClass>();

function definePage(view: AbstractClass): AbstractClass {
  const owner = namedClass(`${view.name}Page`);
  defineMetadata(owner, { isPage: true });
  declare('fields', 'items', { type: [view], owner });
  for (const name of ['total', 'page', 'limit']) {
    declare('fields', name, { type: Number, owner });
  }
  return owner;
}

/**
 * The view of one numbered page, `{ items, total, page, limit }`, whose items have the given view.
 * It needs no registration, and the same view always gives the same class.
 *
 * @example
 * ```ts
 * const { items, total } = await client.get('/posts?page=2', PageOf(PostRow));
 * ```
 */
export function PageOf<T extends object>(view: AbstractClass<T>): new () => Page<T> {
  const isView = typeof view === 'function' && view.prototype;
  const expected = 'the view of one row (for a circular import, write () => PageOf(View))';
  checkArgument(isView, 'The argument of PageOf()', expected, view);
  if (!pages.has(view)) pages.set(view, definePage(view));
  return pages.get(view) as new () => Page<T>;
}
