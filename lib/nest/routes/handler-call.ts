import type { CallHandler, ExecutionContext } from '@nestjs/common';
import { AsyncLocalStorage } from 'node:async_hooks';
import { finalize, lastValueFrom, Observable } from 'rxjs';
import { DtoKitError } from '../../support/errors.js';
import { metadataOf } from '../nest-metadata.js';
import type { UndeclaredOverride } from './undeclared-override.js';

// Nest subscribes to an Observable that a handler returns, and may consume or destroy a stream. So
// the handler's wrapper passes a load's result straight to the interceptor, and Nest never sees it.
// In the other direction, the interceptor passes the values of `@LoadSignal()` and `@ResumeAfter()`
// to the wrapper, so that no pipe sees them. AsyncLocalStorage links the wrapper to the
// interceptor.

/**
 * The metadata key under which a handler has its wrapper. A tracer that wraps the handler again
 * copies this metadata.
 */
export const BOUND_HANDLER = Symbol.for('nestjs-dtokit.handler');

export interface CallSetup {
  /**
   * The arguments that the wrapper fills in, by index. The index is `undefined` if the handler has
   * no such parameter.
   */
  readonly supplied: ReadonlyMap<number | undefined, unknown>;
  readonly override: UndeclaredOverride | undefined;
}

/** The calls that are under way. */
class OpenCalls {
  /**
   * It stores a symbol and not the call. Anything that a handler starts keeps the async context
   * alive, and must not keep the request in memory.
   */
  readonly #context = new AsyncLocalStorage<symbol>();
  readonly #calls = new Map<symbol | undefined, HandlerCall>();

  get current(): HandlerCall | undefined {
    return this.#calls.get(this.#context.getStore());
  }

  open<T>(callId: symbol, call: HandlerCall, action: () => T): T {
    this.#calls.set(callId, call);
    return this.#context.run(callId, action);
  }

  close(callId: symbol): void {
    this.#calls.delete(callId);
    if (this.#calls.size === 0) {
      // Before Node 24, a storage that is enabled slows every promise of the process.
      this.#context.disable();
    }
  }
}

const calls = new OpenCalls();

/** One request's run of the pipes and the handler. */
export class HandlerCall {
  /** Whether the handler has reached a method that it overrides, and whose view it may inherit. */
  parentRan = false;
  readonly #handler: unknown;
  readonly #callId = Symbol();
  #hasStarted = false;
  #keepsResult = false;
  #result: { readonly value: unknown } | undefined;

  constructor(
    context: ExecutionContext,
    private readonly next: CallHandler,
    private readonly setup: CallSetup,
  ) {
    this.#handler = metadataOf(BOUND_HANDLER, context.getHandler());
  }

  /** The handler's results, as Nest gives them to an interceptor. */
  results(): Observable<unknown> {
    return new Observable((subscriber) => {
      this.#hasStarted = false;
      // Nest 11 runs a handler's Observable in the async context of this subscription.
      return calls.open(this.#callId, this, () => this.next.handle().subscribe(subscriber));
    }).pipe(finalize(() => calls.close(this.#callId)));
  }

  /** Runs the handler, and resolves to what it returned. Nest does not see that value. */
  async returned(): Promise<{ readonly value: unknown }> {
    this.#keepsResult = true;
    await lastValueFrom(this.results(), { defaultValue: undefined });
    if (this.#result) {
      return this.#result;
    }
    throw new DtoKitError(
      'INVALID_ROUTE',
      'Something wrapped a @PartialLoad() handler during start-up, and did not call it in the async context of its request. Apply that wrapper as a decorator.',
    );
  }

  /** Runs `action` after the handler has returned, and still notes a call of the parent's method. */
  observe<T>(action: () => T): T {
    const callId = Symbol();
    try {
      return calls.open(callId, this, action);
    } finally {
      calls.close(callId);
    }
  }

  /**
   * Runs a wrapped method. The first call of the route's own handler gets the supplied arguments. A
   * call of an overridden method is noted.
   */
  run(wrapper: object, args: readonly unknown[], method: Method): unknown {
    const { supplied, override } = this.setup;
    if (override?.parents.includes(wrapper)) {
      override.checkParentMayRun();
      this.parentRan = true;
    }
    if (wrapper !== this.#handler || this.#hasStarted) {
      return method(args);
    }
    this.#hasStarted = true;
    if (!override) {
      // With no override, no later call needs to be noted.
      calls.close(this.#callId);
    }
    const completed = [...args];
    for (const [index, value] of supplied) {
      if (index !== undefined) {
        completed[index] = value;
      }
    }
    const result = method(completed);
    if (!this.#keepsResult) {
      return result;
    }
    return Promise.resolve(result).then((value) => {
      this.#result = { value };
    });
  }
}

type Method = (args: readonly unknown[]) => unknown;

/** Runs a method for its wrapper. Outside a `HandlerCall`, that is a plain call. */
export function runHandler(wrapper: object, args: readonly unknown[], method: Method): unknown {
  const call = calls.current;
  return call ? call.run(wrapper, args, method) : method(args);
}
