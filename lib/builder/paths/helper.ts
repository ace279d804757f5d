import { checkArgument } from '../../support/errors.js';
import type { PathOf } from './value-request.js';

/** A decorator for a method of a helper. */
export type HelperDecorator = (target: object, method: string | symbol) => void;

export type Hook = 'Startup' | 'Before' | 'After' | 'Shutdown';

/** One decorator on a helper's method. The role is a hook, or a path that starts with `/`. */
export type Mark = readonly [role: string, method: string | symbol];

const MARKS = Symbol.for('nestjs-dtokit.helper');

/**
 * Returns the marks of a helper's class and its ancestors, or `undefined` if it is not a helper.
 */
export function marksOf(helper: unknown): readonly Mark[] | undefined {
  return (helper as { [MARKS]?: readonly Mark[] } | undefined)?.[MARKS];
}

function mark(role: string): HelperDecorator {
  return (target, method) => {
    // A subclass may repeat the decorator on a method that it overrides.
    const others = (marksOf(target) ?? []).filter(
      ([otherRole, otherMethod]) => otherRole !== role || otherMethod !== method,
    );
    const marks: Mark[] = [...others, [role, method]];
    Object.defineProperty(target, MARKS, { value: marks, configurable: true });
  };
}

/**
 * Marks the method of a helper that returns the value at `path`. A helper is any object that you
 * pass to `DtoBuilder.build()`, and may be a Nest provider.
 *
 * Each leaf that is not optional needs a method, unless a method of a path above it or a hook
 * provides the value. A duplicate or unknown path is an error. Write `@Path<View>(...)` to let your
 * editor complete the path.
 *
 * @example
 * ```ts
 * class PostHelper {
 *   @Path('/id')
 *   id() {
 *     return 1;
 *   }
 *
 *   @Path<PostRow>('/title')
 *   title() {
 *     return 'Hello';
 *   }
 * }
 * ```
 */
export function Path<View = unknown>(path: PathOf<View>): HelperDecorator {
  checkArgument(`${path}`.startsWith('/'), 'A path', 'text that starts with /', path);
  return mark(path);
}

/**
 * Marks a helper's method to run once before each build. It gets the root's `ValueRequest`.
 *
 * @example
 * ```ts
 * class PostHelper {
 *   @Startup()
 *   open(request: ValueRequest) {
 *     console.log(`Building ${request.rootType.name}`);
 *   }
 * }
 * ```
 */
export function Startup(): HelperDecorator {
  return mark('Startup');
}

/**
 * Marks a helper's method to run once after each build, even if the build failed. It gets the
 * root's `ValueRequest`.
 *
 * @example
 * ```ts
 * class PostHelper {
 *   private row?: object;
 *
 *   @Shutdown()
 *   close() {
 *     this.row = undefined;
 *   }
 * }
 * ```
 */
export function Shutdown(): HelperDecorator {
  return mark('Shutdown');
}

/**
 * Marks a helper's method to run at every path, before the `@Path()` method. It may set
 * `request.value`.
 *
 * @example
 * ```ts
 * class PostHelper {
 *   private readonly stored = new Map<string, unknown>();
 *
 *   @Before()
 *   lookUp(request: ValueRequest) {
 *     if (request.isLeaf) request.value = this.stored.get(request.path);
 *   }
 * }
 * ```
 */
export function Before(): HelperDecorator {
  return mark('Before');
}

/**
 * Marks a helper's method to run at every path, after the `@Path()` method. It may change
 * `request.value`.
 *
 * @example
 * ```ts
 * class PostHelper {
 *   @After()
 *   trim(request: ValueRequest) {
 *     if (typeof request.value === 'string') request.value = request.value.trim();
 *   }
 * }
 * ```
 */
export function After(): HelperDecorator {
  return mark('After');
}
