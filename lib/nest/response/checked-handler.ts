import type { Observable } from 'rxjs';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { Source } from '../../model/views/source-types.js';
import type { ViewChoice } from '../routes/view-choice.js';

/** What a handler with `onNull` may return: a row for the view, `null` or `undefined`. */
export type RowOrNull<View> =
  View extends ViewChoice<infer Chosen>
    ? RowOrNull<Chosen>
    : View extends AbstractClass<infer T>
      ? Source<Readonly<T>> | null | undefined
      : unknown;

/**
 * A decorator that compiles only on a method that returns a `Result`, or a promise or an Observable
 * of one.
 */
export interface HandlerDecorator<Result> {
  (
    target: object,
    method: string | symbol,
    descriptor: {
      readonly value?: (
        ...args: never[]
      ) => Result | PromiseLike<Result | Observable<Result>> | Observable<Result>;
    },
  ): void;
  /** Never called. With a second signature, the compiler takes this for a `MethodDecorator` too. */
  (this: never, target: never): void;
}
