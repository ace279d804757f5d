import { isThenable } from '../../support/cursor.js';
import { describe, DtoKitError, messageOf } from '../../support/errors.js';
import { isObject, isPlainObject } from '../../support/json.js';
import { basesOf, declarationsOf, type AbstractClass } from './metadata.js';
import type { Source, SourceFields } from './source-types.js';
import type { ViewBinding, ViewNode } from './view-tree.js';

/**
 * An entry of `views`. It binds a view to the domain class that implements it. A class on its own
 * is both the view and the domain class.
 *
 * @example
 * ```ts
 * const views: ViewRegistration[] = [{ provide: PostRow, useClass: Post }];
 * ```
 */
export type ViewRegistration<T = object> =
  | (new (...args: never[]) => T)
  | { readonly provide: AbstractClass<T>; readonly useClass: new (...args: never[]) => Source<T> }
  /**
   * The view, and a function that makes its domain objects. Use this if the constructor needs
   * arguments.
   */
  | {
      readonly provide: AbstractClass<T>;
      /**
       * Returns a new instance of the domain class, synchronously. It is also called once at
       * start-up, to find out that class.
       */
      readonly useFactory: (...args: never[]) => Source<T>;
      /** In a Nest module, the injection tokens of the factory's arguments. Default: none. */
      readonly inject?: readonly unknown[];
    };

/** A list of registrations in which each domain class must satisfy its own view. */
export type CheckedViews<Views extends readonly ViewRegistration[]> = Views & {
  readonly [I in keyof Views]: CheckedView<Views[I]>;
};

/**
 * Checks one registration. It picks `useClass` or `useFactory` first, so that the compiler's error
 * names the field that does not match.
 */
export type CheckedView<R> = R extends { provide: AbstractClass<infer T> }
  ? R extends { useClass: unknown }
    ? {
        readonly provide: AbstractClass<T>;
        readonly useClass: new (...args: never[]) => SourceFields<T>;
      }
    : {
        readonly provide: AbstractClass<T>;
        readonly useFactory: (...args: never[]) => SourceFields<T>;
      }
  : R;

interface RegistrationParts {
  readonly provide: AbstractClass;
  readonly useClass?: new () => object;
  readonly useFactory?: () => object;
  readonly inject?: readonly unknown[];
  readonly scope?: unknown;
}

/** Binds a view to a factory. The factory is called once, to find out the domain class. */
export function bindFactory(
  view: AbstractClass,
  create: () => object,
  report: (problem: string) => void,
): ViewBinding {
  const trial: unknown = create();
  if (isObject(trial) && !isThenable(trial) && !isPlainObject(trial)) {
    return { view, domain: (trial as object).constructor as AbstractClass, create };
  }
  report(
    `${view.name}: useFactory returned ${describe(trial)}. Return an instance of the domain class, synchronously.`,
  );
  return { view, domain: view, create };
}

function takesArguments(type: unknown): boolean {
  // A class with no constructor of its own passes its arguments on to its parent's.
  return (
    typeof type === 'function' && (type.length > 0 || takesArguments(Object.getPrototypeOf(type)))
  );
}

/**
 * Wraps `create`, which calls a constructor without arguments, so that its error names the fix.
 * This cannot be checked at start-up, because an application that only writes never calls the
 * constructor, and must not be refused.
 */
export function explainFailure(domain: AbstractClass, create: () => object): () => object {
  if (!takesArguments(domain)) return create;
  return () => {
    try {
      return create();
    } catch (cause) {
      throw new DtoKitError(
        'INVALID_MODEL',
        `The constructor of ${domain.name} threw when it was called without arguments (${messageOf(cause)}). Register its view with useFactory: () => new ${domain.name}(...), or make the arguments optional.`,
        { cause },
      );
    }
  };
}

/** Normalises a registration. If it is incomplete, this reports that and returns `undefined`. */
export function partsOf(
  entry: ViewRegistration,
  index: number,
  report: (problem: string) => void,
): RegistrationParts | undefined {
  const parts = (
    typeof entry === 'function' ? { provide: entry, useClass: entry } : { ...entry }
  ) as RegistrationParts;
  if (typeof parts.provide === 'function' && (parts.useClass || parts.useFactory)) return parts;
  report(`views[${index}] needs provide, and useClass or useFactory. Check for a circular import.`);
  return undefined;
}

/** Binds registrations whose classes and factories take no arguments. */
export function bindViews(
  registrations: readonly ViewRegistration[],
  report: (problem: string) => void,
): ViewBinding[] {
  return registrations.flatMap((entry, index) => {
    const parts = partsOf(entry, index, report);
    if (!parts) return [];
    const { provide: view, useClass: Domain, useFactory } = parts;
    if (!Domain) return bindFactory(view, useFactory!, report);
    return { view, domain: Domain, create: explainFailure(Domain, () => new Domain()) };
  });
}

/** The classes that a view extends or was composed from, nearest first. */
function originsOf(view: AbstractClass): AbstractClass[] {
  const parent = Object.getPrototypeOf(view) as AbstractClass;
  const nearest = basesOf(view) ?? (parent.prototype ? [parent] : []);
  return nearest.flatMap((origin) => [origin, ...originsOf(origin)]);
}

/**
 * Warns of each view that is registered as a bare class and so loses the key of the view that it
 * derives from. A bare class is its own domain class, and keys are not inherited from a view or
 * through `PickView`.
 */
export function lostKeyWarnings(
  bare: readonly AbstractClass[],
  nodes: ReadonlyMap<AbstractClass, ViewNode>,
): string[] {
  const hasKey = (type: AbstractClass): boolean => declarationsOf(type, 'keys').size > 0;
  return bare.flatMap((view) => {
    const domain = originsOf(view)
      .map((origin) => nodes.get(origin)?.domain ?? origin)
      .find(hasKey);
    if (!domain || hasKey(view)) return [];
    const { name } = view;
    return `${name} is listed bare in views, so it has neither the key nor the identity of ${domain.name}. Register it as { provide: ${name}, useClass: ${domain.name} }, or with useClass: ${name} if it is meant to have no key.`;
  });
}
