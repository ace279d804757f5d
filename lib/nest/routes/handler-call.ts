import type { CallHandler, ExecutionContext } from '@nestjs/common';
import { AsyncLocalStorage } from 'node:async_hooks';
import { finalize, lastValueFrom, Observable } from 'rxjs';
import { DtoKitError } from '../../support/errors.js';
import { metadataOf } from '../nest-metadata.js';
import type { UndeclaredOverride } from './undeclared-override.js';

// Nest subscribes to an Observable that a handler returns, and may consume or destroy a stream. So
// a load's result goes from the handler's outermost wrapper to the interceptor, past Nest. The signal
// and the checkpoint go the other way, out of reach of pipes. AsyncLocalStorage links the handler's
// wrapper to the interceptor.

/** On a handler: the wrapper that takes its calls. Tracers that wrap that again copy this along. */
export const BOUND_HANDLER = Symbol.for('nestjs-dtokit.handler');

export interface CallSetup {
  /** Arguments by their index. One with no index is not wanted. */
  readonly supplied: ReadonlyMap<number | undefined, unknown>;
  readonly override: UndeclaredOverride | undefined;
}

/** The calls that are under way. */
class OpenCalls {
  /** It holds tickets, since whatever a handler starts keeps the context alive. */
  readonly #context = new AsyncLocalStorage<symbol>();
  readonly #calls = new Map<symbol | undefined, HandlerCall>();

  get current(): HandlerCall | undefined {
    return this.#calls.get(this.#context.getStore());
  }

  open<T>(ticket: symbol, call: HandlerCall, action: () => T): T {
    this.#calls.set(ticket, call);
    return this.#context.run(ticket, action);
  }

  close(ticket: symbol): void {
    this.#calls.delete(ticket);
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
  readonly #ticket = Symbol();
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
      return calls.open(this.#ticket, this, () => this.next.handle().subscribe(subscriber));
    }).pipe(finalize(() => calls.close(this.#ticket)));
  }

  /** What the handler returned. Nest does not get to see it. */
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
    const ticket = Symbol();
    try {
      return calls.open(ticket, this, action);
    } finally {
      calls.close(ticket);
    }
  }

  /** Runs a wrapped method. Only the first call of the route's own handler is special. */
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
      // There is nothing more to observe.
      calls.close(this.#ticket);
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
