import type { WriteOptions } from '../../converter/options.js';
import type { ContextSource } from '../routes/write-context.js';

/**
 * The options of `@DtoResponse()`. One that the route does not set comes from the module's
 * `response`.
 */
export interface DtoResponseOptions extends Omit<WriteOptions, 'context'> {
  /**
   * Returns the second argument of each field's `compute`, and may be async. It is called once for
   * each response, after the handler has returned, if the view has a `compute`. Default: the
   * module's `context`.
   */
  readonly context?: ContextSource;
  /**
   * What to answer when the handler returns `null` or `undefined`. `'notFound'` throws Nest's
   * `NotFoundException`. `'send'` sends JSON `null`, and makes the type nullable in OpenAPI and in
   * the generated client. Default: the result passes to Nest as it is.
   */
  readonly onNull?: 'notFound' | 'send';
}
