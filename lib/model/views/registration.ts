import { isThenable } from '../../support/cursor.js';
import { describe, DtoKitError, messageOf } from '../../support/errors.js';
import { isObject, isPlainObject } from '../../support/json.js';
import { basesOf, declarationsOf, type AbstractClass } from './metadata.js';
import type { Source, SourceFields } from './source-types.js';
import type { ViewBinding, ViewNode } from './view-tree.js';

/** Binds a view to the domain class that implements it. A bare class is its own view. */
export type ViewRegistration<T = object> =
  | (new (...args: never[]) => T)
  | { readonly provide: AbstractClass<T>; readonly useClass: new (...args: never[]) => Source<T> }
  | {
      readonly provide: AbstractClass<T>;
      /** Returns a new instance of the domain class, synchronously. */
      readonly useFactory: (...args: never[]) => Source<T>;
      /** Nest only: the tokens of the factory's arguments. */
      readonly inject?: readonly unknown[];
    };

/** A list of registrations in which each domain class must satisfy its own view. */
export type CheckedViews<Views extends readonly ViewRegistration[]> = Views & {
  readonly [I in keyof Views]: CheckedView<Views[I]>;
};

/** Only the form that the registration has, so that the compiler's error is about the fields. */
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

/** Binds a view to a factory. One trial object tells the domain class. */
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
 * Wraps `create`, which calls a constructor without arguments, so that a failure names the fix.
 * That cannot be a start-up check: an application that only writes never calls the constructor.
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

/** A registration in one shape, or `undefined` if it is incomplete. */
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
 * A warning for each bare class that takes its fields from a view with a key, and has none itself.
 * A bare class is its own domain class, and neither `PickView` nor a view passes keys on.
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
