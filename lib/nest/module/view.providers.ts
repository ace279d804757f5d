import { Scope, type FactoryProvider, type Provider, type Type } from '@nestjs/common';
import type { AbstractClass } from '../../model/views/metadata.js';
import { partsOf, type ViewRegistration } from '../../model/views/registration.js';
import { describe, DtoKitError } from '../../support/errors.js';
import { classRecipe, factoryRecipe, type Recipe } from './view-recipe.js';

/** The token of the `ViewEntry` list that each `forRoot` and `forFeature` module provides. */
export const VIEW_ENTRIES = Symbol.for('nestjs-dtokit.views');

export interface ViewEntry {
  readonly view: AbstractClass;
  /** Whether it was listed as a class alone, with no `provide`. */
  readonly isBare: boolean;
  readonly recipe: Recipe;
  /** The scope that the registration or its class asks for. */
  readonly scope: Scope | undefined;
  /** The token of the function that makes domain objects. */
  readonly creator: symbol;
}

/**
 * The factory of every view's provider. If a provider has another factory, a test has overridden
 * it.
 */
export function createView(create: () => object): object {
  return create();
}

/** Stands for a dependency that has no token. Nothing provides it. */
const NO_TOKEN = Symbol('no token');

function refuse(problem: string): never {
  throw new DtoKitError('INVALID_MODEL', problem);
}

/** Throws unless every dependency that is not optional has been found. */
export function checkResolved(
  { view, recipe }: Pick<ViewEntry, 'view' | 'recipe'>,
  resolved: readonly unknown[],
): void {
  const missing = recipe.dependencies.filter(
    ({ optional }, at) => !optional && resolved[at] === undefined,
  );
  if (missing.length === 0) return;
  const names = new Set(missing.map(({ token }) => describe(token)));
  refuse(
    `${(recipe.domain ?? view).name} needs ${[...names].join(' and ')}, which DtoKitModule cannot see. Add the module that exports it to the imports option of forRoot() or forFeature().`,
  );
}

function entryOf(registration: ViewRegistration, index: number): ViewEntry {
  const { provide, useClass, useFactory, inject, scope } = partsOf(registration, index, refuse)!;
  const recipe = useClass
    ? classRecipe(useClass as Type<object>)
    : factoryRecipe(useFactory!, inject);
  return {
    view: provide,
    isBare: typeof registration === 'function',
    recipe,
    scope: (scope as Scope | undefined) ?? recipe.scope,
    creator: Symbol(`${provide.name} factory`),
  };
}

function providersOf(entry: ViewEntry): FactoryProvider[] {
  const { view, recipe, creator } = entry;
  return [
    {
      provide: creator,
      // Each dependency is marked optional, so that `checkResolved` reports a missing one and names
      // the fix.
      inject: recipe.dependencies.map(({ token }) => ({
        token: token ?? NO_TOKEN,
        optional: true,
      })),
      useFactory(...resolved: unknown[]) {
        checkResolved(entry, resolved);
        return recipe.bind(resolved);
      },
    },
    { provide: view, scope: Scope.TRANSIENT, inject: [creator], useFactory: createView },
  ];
}

export function viewProviders(registrations: readonly ViewRegistration[]): {
  providers: Provider[];
  views: AbstractClass[];
} {
  const entries = registrations.map(entryOf);
  return {
    providers: [{ provide: VIEW_ENTRIES, useValue: entries }, ...entries.flatMap(providersOf)],
    views: entries.map(({ view }) => view),
  };
}
