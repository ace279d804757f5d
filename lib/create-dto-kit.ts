import { DtoBuilder } from './builder/dto-builder.js';
import { DtoConverter } from './converter/dto-converter.js';
import { closureReader } from './converter/read/closures/reader.js';
import { tunedReader } from './converter/read/tuned/reader.js';
import { ViewReader } from './converter/read/view-reader.js';
import { tunedWriter } from './converter/write/tuned/writer.js';
import { ViewWriter } from './converter/write/view-writer.js';
import { canGenerate } from './support/can-generate.js';
import { Notices, type OnConflict } from './model/identity/notices.js';
import { primitiveScalar } from './model/leaves/instances/primitive-scalar.js';
import { valueObjectScalar } from './model/leaves/value-object.js';
import type { ClassLeaf } from './model/views/type-resolution.js';
import {
  bindViews,
  lostKeyWarnings,
  type CheckedViews,
  type ViewRegistration,
} from './model/views/registration.js';
import { ViewRegistry } from './model/views/registry.js';

export interface DtoKit {
  readonly builder: DtoBuilder;
  readonly converter: DtoConverter;
}

export type CreateDtoKit = <const Views extends readonly ViewRegistration[]>(options: {
  readonly views: CheckedViews<Views>;
  /**
   * Compiles views to functions where the platform allows it. Under a Content Security Policy,
   * `false` avoids the one violation report that finding out causes. Default: true.
   */
  readonly generateCode?: boolean;
  /** What to do when copies of one entity differ in a field. Default: `'warn'`, on the console. */
  readonly onConflict?: OnConflict;
}) => DtoKit;

function checkedRegistry(
  views: readonly ViewRegistration[],
  onConflict: OnConflict | undefined,
  classLeaf: ClassLeaf,
): ViewRegistry {
  const registry = new ViewRegistry(
    (report) => bindViews(views, report),
    new Notices(onConflict),
    classLeaf,
  );
  registry.nodes();
  return registry;
}

/** @internal Puts the builder and the converter together. */
export function kitOf(registry: ViewRegistry, generateCode = true): DtoKit {
  const generate = generateCode && canGenerate();
  const reader = new ViewReader(registry, generate ? tunedReader : closureReader);
  const writer = new ViewWriter(registry, generate ? tunedWriter : undefined);
  return {
    builder: new DtoBuilder(registry, generate),
    converter: new DtoConverter({ registry, reader, writer }),
  };
}

/** The builder and the converter without Nest. Throws if the views fail the start-up checks. */
export const createDtoKit: CreateDtoKit = ({ views, generateCode, onConflict }) => {
  const registry = checkedRegistry(views, onConflict, valueObjectScalar);
  const bare = (views as readonly ViewRegistration[]).filter((it) => typeof it === 'function');
  for (const warning of lostKeyWarnings(bare, registry.nodes())) console.warn(warning);
  return kitOf(registry, generateCode);
};

/**
 * The converter alone, for a page's bundle. It leaves out the builder, value objects with
 * class-transformer, and all generated code. Throws if the views fail the start-up checks.
 */
export function createConverter<const Views extends readonly ViewRegistration[]>(options: {
  readonly views: CheckedViews<Views>;
  /** What to do when copies of one entity differ in a field. Default: `'warn'`, on the console. */
  readonly onConflict?: OnConflict;
}): DtoConverter {
  const registry = checkedRegistry(options.views, options.onConflict, primitiveScalar);
  const reader = new ViewReader(registry, closureReader);
  return new DtoConverter({ registry, reader, writer: new ViewWriter(registry) });
}
