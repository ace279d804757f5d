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
 * Serves a handler's result in chunks. The handler returns an array, an iterable, an async iterable,
 * a stream, an Observable or a configured `PartialLoader`, or a promise of one.
 * On a controller, it sets the defaults of the methods that have `@PartialLoad()`.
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
 * An `AbortSignal` that fires when the load ends early. The end of one request does not fire it.
 * Under `@DtoResponse()`, it fires if the client disconnects before the response is complete.
 */
export function LoadSignal(): ParameterDecorator {
  return (target, method, signalAt) => describeRoute(target, method!, { signalAt });
}

/**
 * Lets a load outlive its instance, given a relay. The parameter is `undefined` at first. On a
 * takeover it is the last delivered item, read through the view, and the handler continues after it.
 * Under `@DtoResponse()`, it is always `undefined`.
 */
export function ResumeAfter(): ParameterDecorator {
  return (target, method, lastAt) => describeRoute(target, method!, { lastAt });
}
