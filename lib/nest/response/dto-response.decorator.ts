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
 * @DtoResponse(CatName, { onNull: 'notFound' })
 * find(@Param('id', ParseIntPipe) id: number) {
 *   return this.cats.findOneBy({ id });
 * }
 * ```
 */
export function DtoResponse<const View extends RouteView>(
  view: View,
  options: DtoResponseOptions & Required<Pick<DtoResponseOptions, 'onNull'>>,
): HandlerDecorator<RowOrNull<View>>;
/**
 * Writes an ordinary route's result through a view. For `[View]` the result may be any iterable or
 * stream, also inside `withTotal()`. `null` and `undefined` pass as they are, unless `onNull` is set.
 *
 * @example
 * ```ts
 * @Get()
 * @DtoResponse([CatName])
 * list() {
 *   return this.cats.findAll();
 * }
 * ```
 */
export function DtoResponse(view: RouteView, options?: DtoResponseOptions): MethodDecorator;
/** The same, with options that are shared with calls of the converter. They must hold no `context`. */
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
