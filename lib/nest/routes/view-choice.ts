import type { ExecutionContext } from '@nestjs/common';
import type { AbstractClass } from '../../model/views/metadata.js';
import { itemViewOf, type ViewOrList } from '../../model/views/view-or-list.js';
import { checkArgument, describe, DtoKitError } from '../../support/errors.js';

/** The views from which a route chooses one for each request. `chooseView()` returns it. */
export class ViewChoice<View extends ViewOrList = ViewOrList> {
  /** @internal */
  constructor(
    /** The views that were passed to `chooseView()`. */
    readonly views: readonly View[],
    /** @internal */
    readonly choose: (context: ExecutionContext) => unknown,
  ) {}
}

/** What a route decorator takes as its view. `[choice]` is a list of the view that is chosen. */
export type RouteView = ViewOrList | ViewChoice | readonly [ViewChoice<AbstractClass>];

/** The view of one request. */
export interface ChosenView<View extends ViewOrList = ViewOrList> {
  readonly view: View;
  /**
   * A name for the chosen view that is the same on every instance. It is absent if the route has no
   * `chooseView()`.
   */
  readonly choice?: string;
}

/**
 * Picks a route's view for each request, for example by the user's role. Pass the result to
 * `@DtoResponse()`, `@PartialLoad()`, `@DtoBody()` or `PageOf()`, or write `[choice]` for a list.
 *
 * `CacheInterceptor` does not cache such a route, unless your own `trackBy` or `@CacheKey()`
 * function puts more than the URL in the key.
 *
 * @param choose Runs on every request, after the guards and before the handler, and may be async.
 * If it returns anything but one of `views`, the answer is 500. If it picks another view in the
 * middle of a load, the answer is 410.
 *
 * @example
 * ```ts
 * abstract class PostForEditor extends PostRow {
 *   @Field(Boolean) readonly published!: boolean;
 * }
 *
 * const ByRole = chooseView([PostRow, PostForEditor], (context) =>
 *   context.switchToHttp().getRequest().user?.isEditor ? PostForEditor : PostRow,
 * );
 * ```
 */
export function chooseView<const Views extends readonly ViewOrList[]>(
  views: Views,
  choose: (context: ExecutionContext) => NoInfer<Views[number] | PromiseLike<Views[number]>>,
): ViewChoice<Views[number]> {
  const isList = Array.isArray(views) && views.length > 0;
  checkArgument(isList, 'The views of chooseView()', 'a list of one or more', views);
  for (const view of views) {
    const expected = 'a view or [View] (undefined suggests a circular import)';
    checkArgument(
      typeof itemViewOf(view) === 'function',
      'Each view of chooseView()',
      expected,
      view,
    );
  }
  checkArgument(typeof choose === 'function', 'The chooser of chooseView()', 'a function', choose);
  return new ViewChoice([...views], choose);
}

/** The choice in a route's view, if it has one. */
export function choiceIn(view: RouteView): ViewChoice | undefined {
  const inner: unknown = itemViewOf(view as ViewOrList);
  return inner instanceof ViewChoice ? inner : undefined;
}

/** Every view that a route may use. */
export function viewsOf(view: AbstractClass | ViewChoice<AbstractClass>): readonly AbstractClass[];
export function viewsOf(view: RouteView): readonly ViewOrList[];
export function viewsOf(view: RouteView): readonly ViewOrList[] {
  const choice = choiceIn(view);
  if (!choice) return [view as ViewOrList];
  return Array.isArray(view) ? choice.views.map((it) => [it as AbstractClass]) : choice.views;
}

/** Compares two views. `[View]` equals `[View]`, although they are different arrays. */
function isSameView(view: ViewOrList, other: unknown): boolean {
  const bothAreLists = Array.isArray(view) && Array.isArray(other);
  return bothAreLists ? itemViewOf(view) === itemViewOf(other as never) : view === other;
}

/**
 * Names a choice after its view, so that a deployment may reorder the views. If two have the same
 * name, the second gets its index too.
 */
function labelOf({ views }: ViewChoice, at: number): string {
  const names = views.map((view) => itemViewOf(view).name);
  return names.indexOf(names[at]) === at ? names[at] : `${names[at]} ${at}`;
}

/** The view for a request. It rejects if the route's function gives any but a listed view. */
export async function resolveView(
  view: AbstractClass | ViewChoice<AbstractClass>,
  context: ExecutionContext,
): Promise<ChosenView<AbstractClass>>;
export async function resolveView(view: RouteView, context: ExecutionContext): Promise<ChosenView>;
export async function resolveView(view: RouteView, context: ExecutionContext): Promise<ChosenView> {
  const choice = choiceIn(view);
  if (!choice) return { view: view as ViewOrList };
  const { choose } = choice;
  const chosen = await choose(context);
  const at = choice.views.findIndex((it) => isSameView(it, chosen));
  if (at < 0) {
    const names = choice.views.map((it) => itemViewOf(it).name).join(', ');
    const message = `The function of chooseView() must return one of its views (${names}), not ${describe(chosen)}.`;
    throw new DtoKitError('INVALID_ROUTE', message);
  }
  return { view: viewsOf(view)[at], choice: labelOf(choice, at) };
}
