import { UseInterceptors } from '@nestjs/common';
import type { AbstractClass } from '../../model/views/metadata.js';
import { checkArgument } from '../../support/errors.js';
import { isObject } from '../../support/json.js';
import { requireRootModule } from '../required-module.js';
import { CONTROLLER_DEFAULTS, describeRoute } from '../routes/route-metadata.js';
import { ViewChoice } from '../routes/view-choice.js';
import { PartialLoadInterceptor } from './partial-load.interceptor.js';
import type { PartialLoadOptions } from './partial-load.options.js';

function optionsOf(args: Parameters<typeof PartialLoad>): PartialLoadOptions {
  if (args.length === 0) return {};
  const [first, second] = args;
  const isView = typeof first === 'function' || first instanceof ViewChoice;
  const options = isView ? { ...second, view: first } : first;
  // A view that is undefined through a circular import must not mean "send whole entities".
  const hint = Array.isArray(first)
    ? 'write View, not [View]'
    : 'undefined suggests a circular import';
  const expected = `a view or options (${hint})`;
  checkArgument(isObject(options), 'The argument of @PartialLoad()', expected, first);
  checkArgument(!('view' in options) || options.view, 'view', expected, options.view);
  const views = options.view instanceof ViewChoice ? options.view.views : [];
  const list = views.find((view) => Array.isArray(view));
  checkArgument(!list, 'Each view of a load', 'that of one item (write View, not [View])', list);
  return options;
}

/**
 * Sends a handler's result in chunks, one for each request, so that a client can show the first
 * rows before the last ones are read. The handler runs once for the whole load. A chunk can be
 * empty.
 *
 * The handler returns an array, an iterable, an async iterable, a stream, an Observable or a
 * `PartialLoader`, or a promise of one. Pass the view of one item, as `View` and not `[View]`. With
 * no view, every property of an item is sent.
 *
 * A returned `PartialLoader` keeps its own settings, which win over the route's. If you call the
 * handler directly, as in a unit test, it returns its source unchanged.
 *
 * On a controller, it only sets the defaults for the methods that have `@PartialLoad()` themselves.
 *
 * @example
 * ```ts
 * @Get()
 * @PartialLoad(PostRow, { paging: 500 })
 * list() {
 *   return this.postsService.stream();
 * }
 * ```
 */
export function PartialLoad(
  ...args:
    | [viewOrOptions?: PartialLoadOptions]
    | [view: AbstractClass | ViewChoice<AbstractClass>, options?: PartialLoadOptions]
): MethodDecorator & ClassDecorator {
  const options = optionsOf(args);
  return (target: object, method?: string | symbol, descriptor?: PropertyDescriptor): void => {
    if (!method || !descriptor) {
      Reflect.defineMetadata(CONTROLLER_DEFAULTS, options, target);
      return;
    }
    describeRoute(target, method, { partialLoad: options });
    requireRootModule(target);
    UseInterceptors(PartialLoadInterceptor)(target, method, descriptor);
  };
}

/**
 * Injects an `AbortSignal` that fires when the load ends early, as when it is canceled or expires.
 * The end of one chunk's request does not fire it. Pass it to slow work, since the server cannot
 * stop that by itself.
 *
 * A generator cannot be closed while it awaits something, so pass the signal to whatever it awaits.
 *
 * Under `@DtoResponse()`, it fires if the client disconnects before the response is complete.
 *
 * @example
 * ```ts
 * @Get()
 * @PartialLoad(PostRow)
 * list(@LoadSignal() signal: AbortSignal) {
 *   return this.postsService.stream({ signal });
 * }
 * ```
 */
export function LoadSignal(): ParameterDecorator {
  return (target, method, signalAt) => describeRoute(target, method!, { signalAt });
}

/**
 * Lets another instance continue a load whose own instance has stopped. It needs the module's
 * `partialLoad.relay`.
 *
 * The parameter is `undefined` when a load starts. When another instance takes the load over, the
 * handler runs again, and the parameter is the last item that was delivered, read through the view.
 * The handler must then return the items after it, in the same order. Under `@DtoResponse()`, it is
 * always `undefined`.
 *
 * The pipes run again too. If the new query returns that item among its first 1,000, it has started
 * too early, and the load fails with `INVALID_STATE`.
 *
 * @example
 * ```ts
 * @Get()
 * @PartialLoad(PostRow)
 * list(@ResumeAfter() after?: PostRow) {
 *   return this.postsService.stream({ after });
 * }
 * ```
 */
export function ResumeAfter(): ParameterDecorator {
  return (target, method, lastAt) => describeRoute(target, method!, { lastAt });
}
