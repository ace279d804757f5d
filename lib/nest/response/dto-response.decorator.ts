import { UseInterceptors } from '@nestjs/common';
import type { WriteOptions } from '../../converter/options.js';
import { requireRootModule } from '../required-module.js';
import { describeRoute } from '../routes/route-metadata.js';
import type { RouteView } from '../routes/view-choice.js';
import type { HandlerDecorator, RowOrNull } from './checked-handler.js';
import { DtoResponseInterceptor } from './dto-response.interceptor.js';
import type { DtoResponseOptions } from './dto-response.options.js';

/**
 * Writes a result that may be missing through a view. For `null` or `undefined`, `onNull: 'notFound'`
 * answers 404, and `onNull: 'send'` sends JSON `null`. The compiler checks the handler's return type.
 *
 * @example
 * ```ts
 * @Get(':id')
 * @DtoResponse(PostRow, { onNull: 'notFound' })
 * find(@Param('id', ParseIntPipe) id: number) {
 *   return this.postsService.findOne(id);
 * }
 * ```
 */
export function DtoResponse<const View extends RouteView>(
  view: View,
  options: DtoResponseOptions & Required<Pick<DtoResponseOptions, 'onNull'>>,
): HandlerDecorator<RowOrNull<View>>;
/**
 * Sends a handler's result through a view, so that the client gets only the view's fields. `null`
 * and `undefined` pass to Nest as they are, unless `onNull` is set.
 *
 * For `[View]`, the handler may return an array, any iterable or a stream, also inside
 * `withTotal()`. Each value of an Observable is a whole result, so add `toArray()` to one that
 * emits single rows.
 *
 * @param view A view, `[View]` for a list, `PageOf(View)` or `chooseView(...)`.
 *
 * @example
 * ```ts
 * @Get()
 * @DtoResponse([PostRow])
 * list() {
 *   return this.postsService.findAll();
 * }
 * ```
 */
export function DtoResponse(view: RouteView, options?: DtoResponseOptions): MethodDecorator;
/**
 * Sends a handler's result through a view, with options that you also pass to `DtoConverter`. They
 * must have no `context`, since a route's `context` is a function of the request.
 */
export function DtoResponse(view: RouteView, options: WriteOptions): MethodDecorator;
export function DtoResponse(
  view: RouteView,
  given: WriteOptions = {},
): MethodDecorator | HandlerDecorator<unknown> {
  const options = given as DtoResponseOptions;
  return (target: object, method: string | symbol, descriptor: PropertyDescriptor): void => {
    describeRoute(target, method, { response: { view, options } });
    requireRootModule(target);
    UseInterceptors(DtoResponseInterceptor)(target, method, descriptor);
  };
}
