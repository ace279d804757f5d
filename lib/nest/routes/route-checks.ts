import type { ConverterParts } from '../../converter/dto-converter.js';
import { checkChoice } from '../../converter/options.js';
import { itemViewOf } from '../../model/views/view-or-list.js';
import { listError, messageOf } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import { checkBodyOptions } from '../body/dto-body.options.js';
import { answersItself, ownResponsesOf } from '../nest-metadata.js';
import { checkRouteOptions } from '../partial-load/partial-load.options.js';
import { queryProblems } from '../query/query-argument.js';
import { boundHandlerOf, REPLACED_ON_INSTANCE } from './bound-handler.js';
import type { RouteEntry } from './route-catalog.js';
import { viewsOf } from './view-choice.js';
import { checkContextSource } from './write-context.js';

/**
 * Whether the controller's instance has replaced the handler. Nest would call the replacement,
 * which has no interceptors.
 */
function isReplacedOnInstance({ wrapper, method, handler }: RouteEntry): boolean {
  const used: unknown = (wrapper.instance as UnknownRecord | undefined)?.[method];
  return typeof used === 'function' && boundHandlerOf(used) !== handler;
}

/** Decorators that stand in the wrong place, or that do not go together. */
function* decoratorProblems(entry: RouteEntry): Generator<string> {
  const { host, method, handler, partial, isHttp, bodies } = entry;
  const { response, signalAt, lastAt } = entry.metadata;
  const writesResult = partial ?? response;
  if (!writesResult && (signalAt !== undefined || lastAt !== undefined)) {
    yield '@LoadSignal() and @ResumeAfter() need @PartialLoad() or @DtoResponse() on the method.';
  }
  if ((partial || bodies.length > 0) && !isHttp) {
    const decorator = partial ? '@PartialLoad()' : '@DtoBody()';
    yield `${decorator} works only on an HTTP route of a controller, such as @Get(). A decorator that replaces the method must stand below that.`;
  }
  const isRoute = entry.override ? isHttp : writesResult;
  if (isRoute && isReplacedOnInstance(entry)) {
    yield REPLACED_ON_INSTANCE;
  }
  if (partial && response) {
    yield '@PartialLoad(View) converts its items itself. Remove @DtoResponse().';
  }
  if (writesResult && isHttp && answersItself(host, method)) {
    yield 'with @Res() or @Next(), Nest does not send what the handler returns. Use @Res({ passthrough: true }).';
  }
  if (partial) {
    for (const decorator of ownResponsesOf(handler)) {
      yield `@PartialLoad() cannot be used with ${decorator}. Remove one.`;
    }
  }
}

/** Sets up each of a route's conversions once, which throws on a bad view or option. */
function tryConversions(entry: RouteEntry, { registry, reader, writer }: ConverterParts): void {
  const { partial, response, bodies } = entry;
  if (partial) {
    checkRouteOptions(partial.options);
    partial.check();
  }
  if (response) {
    checkContextSource(response.options.context);
    checkChoice('onNull', response.options.onNull, ['notFound', 'send']);
    for (const view of response.views) {
      writer.document(view, response.options);
    }
  }
  for (const { view, options } of bodies) {
    checkBodyOptions(options);
    for (const it of viewsOf(view)) {
      reader.documents(registry.node(itemViewOf(it)), options);
    }
  }
}

function* problemsOf(entry: RouteEntry, parts: ConverterParts): Generator<string> {
  yield* decoratorProblems(entry);
  yield* queryProblems(entry.queries, entry.isHttp);
  try {
    tryConversions(entry, parts);
  } catch (error) {
    yield messageOf(error);
  }
}

/** Throws one error for every route that cannot work. */
export function checkRoutes(entries: readonly RouteEntry[], parts: ConverterParts): void {
  const problems = entries.flatMap((entry) =>
    [...problemsOf(entry, parts)].map((problem) => `${entry.name}: ${problem}`),
  );
  if (problems.length > 0) throw listError('INVALID_ROUTE', 'The routes are not valid', problems);
}
