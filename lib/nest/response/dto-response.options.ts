import type { WriteOptions } from '../../converter/options.js';
import type { ContextSource } from '../routes/write-context.js';

/** Each option comes from the route, else from the module's `response`. */
export interface DtoResponseOptions extends Omit<WriteOptions, 'context'> {
  /** Gives what `compute` gets, once the handler has returned. Default: the module's `context`. */
  readonly context?: ContextSource;
  /**
   * What to answer when the handler returns `null` or `undefined`. `'notFound'` throws Nest's
   * `NotFoundException`. `'send'` sends JSON `null`, and makes the type nullable in OpenAPI and in
   * the generated client. Default: the result passes to Nest as it is.
   */
  readonly onNull?: 'notFound' | 'send';
}
