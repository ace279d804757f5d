import { UseInterceptors } from '@nestjs/common';
import type { WriteOptions } from '../../converter/options.js';
import { requireRootModule } from '../required-module.js';
import { describeRoute } from '../routes/route-metadata.js';
import type { RouteView } from '../routes/view-choice.js';
import { DtoResponseInterceptor } from './dto-response.interceptor.js';
import type { DtoResponseOptions } from './dto-response.options.js';

/**
 * Writes an ordinary route's result through a view. For `[View]` the result may be any iterable or
 * stream, also inside `withTotal()`. `null` and `undefined` pass as they are.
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
export function DtoResponse(view: RouteView, given: WriteOptions = {}): MethodDecorator {
  const options = given as DtoResponseOptions;
  return (target, method, descriptor) => {
    describeRoute(target, method, { response: { view, options } });
    requireRootModule(target);
    UseInterceptors(DtoResponseInterceptor)(target, method, descriptor);
  };
}
