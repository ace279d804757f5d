import type { AbstractClass } from '../../model/views/metadata.js';
import { PageOf as pageOfView } from '../../model/views/page-of.js';
import type { Page } from '../../support/listing.js';
import type { ValueOfView } from '../../model/views/view-or-list.js';
import { resolveView, ViewChoice } from '../routes/view-choice.js';

/**
 * The view of one numbered page, `{ items, total, page, limit }`, whose items have the given view.
 * It needs no registration, and the same view always gives the same class.
 *
 * @example
 * ```ts
 * @Get()
 * @DtoResponse(PageOf(PostRow))
 * list(@PageQuery() page: PageRequest) {
 *   return fromPrisma(this.builder, PostRow, this.prisma.post).page(page);
 * }
 * ```
 */
export function PageOf<T extends object>(view: AbstractClass<T>): new () => Page<T>;
/** A page whose items have the view that `chooseView()` picks for the request. */
export function PageOf<View extends AbstractClass>(
  choice: ViewChoice<View>,
): ViewChoice<View extends unknown ? new () => Page<ValueOfView<View>> : never>;
export function PageOf(
  view: AbstractClass | ViewChoice<AbstractClass>,
): AbstractClass | ViewChoice {
  if (!(view instanceof ViewChoice)) return pageOfView(view);
  return new ViewChoice(view.views.map(pageOfView), async (context) =>
    pageOfView((await resolveView(view, context)).view),
  );
}
