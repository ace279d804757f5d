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

/** What `createDtoKit()` returns. */
export interface DtoKit {
  /** Builds domain objects from rows or other storage. */
  readonly builder: DtoBuilder;
  /** Writes views as JSON, and reads them back. */
  readonly converter: DtoConverter;
}

/** The signature of `createDtoKit()`. */
export type CreateDtoKit = <const Views extends readonly ViewRegistration[]>(options: {
  /** The views, each with its domain class. A class on its own is both. */
  readonly views: CheckedViews<Views>;
  /**
   * Compiles each view to JavaScript functions for speed, if the platform allows it. Under a
   * Content Security Policy, testing for that causes one violation report, which `false` avoids.
   * Default: true.
   */
  readonly generateCode?: boolean;
  /**
   * What to do when two copies of one entity differ in a field. `'warn'` logs to the console once
   * for each class and field, and `'error'` fails the call. Default: `'warn'`.
   */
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

/**
 * Creates the builder and the converter without Nest, for a script or a test. It throws
 * `INVALID_MODEL` if the views fail the start-up checks.
 *
 * @example
 * ```ts
 * class Ship {
 *   @Key(Number) id!: number;
 *   @Field(String) name!: string;
 * }
 *
 * const kit = createDtoKit({ views: [Ship] });
 * kit.converter.serialize(Ship, { id: 1, name: 'Dawn' });
 * ```
 */
export const createDtoKit: CreateDtoKit = ({ views, generateCode, onConflict }) => {
  const registry = checkedRegistry(views, onConflict, valueObjectScalar);
  const bare = (views as readonly ViewRegistration[]).filter((it) => typeof it === 'function');
  for (const warning of lostKeyWarnings(bare, registry.nodes())) console.warn(warning);
  return kitOf(registry, generateCode);
};

/**
 * Creates only the converter, for a small browser bundle. It leaves out the builder, code
 * generation and class-transformer, so it does not support value objects. It throws `INVALID_MODEL`
 * if the views fail the start-up checks.
 *
 * @example
 * ```ts
 * class Ship {
 *   @Key(Number) id!: number;
 *   @Field(String) name!: string;
 * }
 *
 * const ships = createConverter({ views: [Ship] }).deserialize([Ship], '[{"id":1,"name":"Dawn"}]');
 * ```
 */
export function createConverter<const Views extends readonly ViewRegistration[]>(options: {
  /** The views, each with its domain class. A class on its own is both. */
  readonly views: CheckedViews<Views>;
  /**
   * What to do when two copies of one entity differ in a field. `'warn'` logs to the console once
   * for each class and field, and `'error'` fails the call. Default: `'warn'`.
   */
  readonly onConflict?: OnConflict;
}): DtoConverter {
  const registry = checkedRegistry(options.views, options.onConflict, primitiveScalar);
  const reader = new ViewReader(registry, closureReader);
  return new DtoConverter({ registry, reader, writer: new ViewWriter(registry) });
}
