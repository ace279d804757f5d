import { Catch, Inject, Optional, UseFilters, type ExceptionFilter } from '@nestjs/common';
import { ViewWriter } from '../converter/write/view-writer.js';
import { DtoKitError } from '../support/errors.js';
import { FILTERS, metadataOf } from './nest-metadata.js';

/**
 * Returns a provider of the root module, or throws an error that says to import it. Nest's own
 * error would name one of this package's internal classes.
 */
export function fromRootModule<T>(provider: T | undefined, decorator: string): T {
  if (provider) return provider;
  throw new DtoKitError(
    'INVALID_ROUTE',
    `${decorator} needs DtoKitModule. Add DtoKitModule.forRoot({ views }) to the imports of your root module.`,
  );
}

class NeverThrown extends Error {}

/** It is a filter only because Nest constructs filters at start-up. It catches nothing. */
@Catch(NeverThrown)
class RootModuleCheck implements ExceptionFilter {
  constructor(@Optional() @Inject(ViewWriter) writer?: ViewWriter) {
    fromRootModule(writer, 'A route with @PartialLoad() or @DtoResponse()');
  }

  catch(error: unknown): never {
    throw error;
  }
}

/**
 * Makes start-up fail if the controller's application has no `DtoKitModule`. The method's
 * interceptor checks that too, but a decorator that wraps the method may drop the interceptor.
 */
export function requireRootModule(prototype: object): void {
  const controller = prototype.constructor;
  if (!metadataOf<unknown[]>(FILTERS, controller)?.includes(RootModuleCheck)) {
    UseFilters(RootModuleCheck)(controller);
  }
}
