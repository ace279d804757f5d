import { Scope, type Type } from '@nestjs/common';
import type { ModuleRef, ModulesContainer } from '@nestjs/core';
import type { AbstractClass } from '../../model/views/metadata.js';
import { bindFactory } from '../../model/views/registration.js';
import type { ViewBinding } from '../../model/views/view-tree.js';
import { describe } from '../../support/errors.js';
import type { NestModule } from '../routes/route-catalog.js';
import { MODULE_OPTIONS } from './dto-kit.options.js';
import { classRecipe, factoryRecipe, type Recipe } from './view-recipe.js';
import { checkResolved, createView, VIEW_ENTRIES, type ViewEntry } from './view.providers.js';

type Report = (problem: string) => void;

/** The class or factory that `overrideProvider` put in the place of a view's own. */
function overrideOf(module: NestModule, { view }: ViewEntry): Recipe | undefined {
  const { metatype, inject } = module.getProviderByKey(view);
  if (!metatype || metatype === createView) return undefined;
  return inject
    ? factoryRecipe(metatype as () => object, inject)
    : classRecipe(metatype as Type<object>);
}

/**
 * Resolves the dependencies of what `overrideProvider` put in place. Nest has not injected those.
 */
function resolveNow(moduleRef: ModuleRef, entry: ViewEntry, recipe: Recipe): () => object {
  const resolved = recipe.dependencies.map(({ token }): unknown => {
    try {
      return moduleRef.get(token!, { strict: false });
    } catch {
      return undefined;
    }
  });
  checkResolved({ view: entry.view, recipe }, resolved);
  return recipe.bind(resolved);
}

/**
 * The function that creates a view's domain objects. If there is none, it reports why and returns
 * `undefined`.
 */
function creatorOf(
  module: NestModule,
  { view, recipe, creator }: ViewEntry,
  report: Report,
): (() => object) | undefined {
  if (recipe.dependencies.length === 0) return recipe.bind([]);
  const provider = module.getProviderByKey(creator);
  if (provider.isDependencyTreeStatic() && typeof provider.instance === 'function') {
    return provider.instance as () => object;
  }
  const name = (recipe.domain ?? view).name;
  if (provider.isDependencyTreeStatic()) {
    report(
      `${name}: views were used before its dependencies were ready. Use them in onModuleInit() or later.`,
    );
    return undefined;
  }
  const scoped = recipe.dependencies
    .filter((_, at) => provider.getCtorMetadata()?.[at]?.isDependencyTreeStatic() === false)
    .map(({ token }) => describe(token));
  report(
    `${name} depends on ${scoped.join(' and ')}, which is request-scoped. Domain objects outlive requests, so pass that state to their methods instead.`,
  );
  return undefined;
}

function bindingOf(
  module: NestModule,
  moduleRef: ModuleRef,
  entry: ViewEntry,
  report: Report,
): ViewBinding {
  const { view, scope } = entry;
  if (scope !== undefined && scope !== Scope.TRANSIENT) {
    report(
      `${view.name} has the scope ${Scope[scope]}, but each use of a view needs a new object. Remove the scope.`,
    );
  }
  const override = overrideOf(module, entry);
  const { domain } = override ?? entry.recipe;
  const create = override
    ? resolveNow(moduleRef, entry, override)
    : creatorOf(module, entry, report);
  // Without a creator the start-up fails, and the binding only lets the other checks run.
  if (!create) return { view, domain: domain ?? view, create: Object };
  return domain ? { view, domain, create } : bindFactory(view, create, report);
}

function entriesOf(module: NestModule): readonly ViewEntry[] {
  return (module.providers.get(VIEW_ENTRIES)?.instance ?? []) as readonly ViewEntry[];
}

/** The views of `forRoot` and of every `forFeature`, bound to their resolved dependencies. */
export function discoverViews(
  modules: ModulesContainer,
  moduleRef: ModuleRef,
  report: Report,
): ViewBinding[] {
  const roots = [...modules.values()].filter((module) => module.providers.has(MODULE_OPTIONS));
  if (roots.length > 1) {
    report(
      'DtoKitModule.forRoot() is imported more than once. Keep one, and use forFeature() elsewhere.',
    );
  }
  return [...modules.values()].flatMap((module) =>
    entriesOf(module).map((entry) => bindingOf(module, moduleRef, entry, report)),
  );
}

/** The views that are listed as a class alone. */
export function bareViews(modules: ModulesContainer): AbstractClass[] {
  const entries = [...modules.values()].flatMap(entriesOf);
  return entries.filter(({ isBare }) => isBare).map(({ view }) => view);
}
