import type { ViewNode } from '../../model/views/view-tree.js';
import { isThenable } from '../../support/cursor.js';
import { DtoKitError } from '../../support/errors.js';
import { bindHelper, type BoundHelper } from './bound-helper.js';
import type { Hook } from './helper.js';
import { checkLoops } from './paths.js';
import type { ValueHandler, ValueRequest } from './value-request.js';
import { walk, type BuildOptions } from './walk.js';

/**
 * A build yields the result of each call to the application's code, and is resumed with the settled
 * value. That way, `runNow` and `runAsync` share one implementation.
 */
type Run<T = void> = Generator<unknown, T, unknown>;

function* callHook(helper: BoundHelper, hook: Hook, request: ValueRequest): Run {
  for (const method of helper(hook)) yield method(request);
}

function* askHelper(helper: BoundHelper, request: ValueRequest): Run {
  yield* callHook(helper, 'Before', request);
  for (const method of helper(request.path)) {
    const value = yield method(request);
    if (value !== undefined) request.value = value;
  }
  yield* callHook(helper, 'After', request);
}

/** One build, in which a handler or a helper answers each request. */
export function* run(node: ViewNode, answers: object, options: BuildOptions<object>): Run<unknown> {
  checkLoops(node);
  const helper = typeof answers === 'function' ? undefined : bindHelper(answers, node);
  const requests = walk(node, options);
  let step = requests.next();
  const rootRequest = step.value as ValueRequest;
  try {
    if (helper) yield* callHook(helper, 'Startup', rootRequest);
    while (!step.done) {
      if (helper) yield* askHelper(helper, step.value);
      else yield (answers as ValueHandler)(step.value);
      step = requests.next();
    }
    return step.value;
  } finally {
    if (helper) yield* callHook(helper, 'Shutdown', rootRequest);
  }
}

export function runNow(steps: Run<unknown>): unknown {
  let step = steps.next();
  while (!step.done) {
    if (isThenable(step.value)) {
      // Nothing will await the promise, and its rejection must not end the process.
      step.value.then(undefined, () => {});
      const message = 'A handler returned a promise. Use buildAsync().';
      step = steps.throw(new DtoKitError('BUILD_FAILED', message));
    } else {
      step = steps.next(step.value);
    }
  }
  return step.value;
}

export async function runAsync(steps: Run<unknown>): Promise<unknown> {
  let step = steps.next();
  while (!step.done) {
    if (isThenable(step.value)) {
      // A rejection is thrown into the generator, so that a helper's `@Shutdown()` still runs.
      step = await Promise.resolve(step.value).then(
        (value) => steps.next(value),
        (error: unknown) => steps.throw(error),
      );
    } else {
      step = steps.next(step.value);
    }
  }
  return step.value;
}
