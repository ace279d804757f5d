import { createParamDecorator, type Type } from '@nestjs/common';
import { hideType, parameterHost, routeArguments, takesArgumentAt } from '../nest-metadata.js';
import {
  declaredRoute,
  describeRoute,
  type Conversion,
  type RouteMetadata,
} from '../routes/route-metadata.js';
import { choiceIn, resolveView, type RouteView } from '../routes/view-choice.js';
import type { DtoBodyOptions } from './dto-body.options.js';
import { BodyWithView, DtoBodyPipe } from './dto-body.pipe.js';
import { bodyOf } from './form-requests.js';
import { noteStorage } from './rule-metadata.js';

const RawBody = createParamDecorator(({ view }: Conversion<DtoBodyOptions>, context) => {
  const body = bodyOf(context.switchToHttp().getRequest());
  if (!choiceIn(view)) return body;
  return resolveView(view, context).then((chosen) => new BodyWithView(body, chosen.view));
});

/**
 * Reads the request's body through a view, in place of `@Body()` and `ValidationPipe`. The body may
 * be JSON, or a urlencoded or multipart form. Only the view's fields are read. A bad body gets one
 * 400, whose `issues` each have a `path` and a `message`.
 *
 * In a form, a number needs a decimal point and not a comma, and the members of a value object stay
 * text unless they have `@Type()`. A `leaf()` gets text, unless its `schema` has the type `number`
 * or `boolean`, or the text is a JSON object or array. A global `ValidationPipe` leaves this
 * parameter alone.
 *
 * @param view A view, `[View]` for a list, or `chooseView(...)`.
 * @param options With `mode: 'create'` or `'patch'`, class-validator's rules run too.
 *
 * @example
 * ```ts
 * @Patch(':id')
 * update(@Param('id') id: string, @DtoBody(PostInput, { mode: 'patch' }) changes: Partial<Post>) {
 *   return this.postsService.update(id, changes);
 * }
 * ```
 */
export function DtoBody(view: RouteView, options: DtoBodyOptions = {}): ParameterDecorator {
  return (target, method, index) => {
    noteStorage();
    const body = { view, options };
    const bodies = new Map(declaredRoute(target, method!)?.bodies).set(index, body);
    describeRoute(target, method!, { bodies });
    hideType(target, method!, index);
    RawBody(body, DtoBodyPipe)(target, method, index);
  };
}

/**
 * Returns the `@DtoBody()` parameters of a method. Nest stores parameter decorators by class, so an
 * override inherits them, but a method that a mixin has copied loses them. This puts those back.
 */
export function restoreBodyParameters(
  host: Type,
  method: string,
  route: RouteMetadata | undefined,
): Conversion<DtoBodyOptions>[] {
  for (const [index, body] of route?.bodies ?? []) {
    if (!takesArgumentAt(host, method, index)) {
      RawBody(body, DtoBodyPipe)({ constructor: parameterHost(host, method) }, method, index);
    }
  }
  const parameters = Object.values(routeArguments(host, method));
  const bodies = parameters.filter(({ pipes }) => pipes?.includes(DtoBodyPipe));
  for (const { index } of bodies) {
    hideType(host.prototype as object, method, index);
  }
  return bodies.map(({ data }) => data as Conversion<DtoBodyOptions>);
}
