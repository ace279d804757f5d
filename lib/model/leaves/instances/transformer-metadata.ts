// Reads the metadata of class-transformer's decorators. class-transformer has no public API for it.
import {
  Exclude,
  plainToInstance,
  TransformationType,
  type TransformFnParams,
} from 'class-transformer';
// @ts-expect-error The file has no types.
import { defaultMetadataStorage } from 'class-transformer/cjs/storage.js';
import { isObject, isPlainObject, type UnknownRecord } from '../../../support/json.js';

/** One `@Type()`. */
interface TypeDecorator {
  typeFunction?(options: object): unknown;
  readonly reflectedType?: unknown;
  readonly options?: {
    readonly discriminator?: {
      readonly property: string;
      readonly subTypes: readonly { readonly name: unknown; readonly value: unknown }[];
    };
  };
}

/** One `@Transform()`. */
export interface TransformDecorator {
  transformFn(parameters: TransformFnParams): unknown;
  readonly options?: { readonly groups?: readonly string[]; readonly toPlainOnly?: boolean };
}

interface Storage {
  findTypeMetadata(type: unknown, property: string): TypeDecorator | undefined;
  findTransformMetadatas(
    type: unknown,
    property: string,
    direction: TransformationType,
  ): TransformDecorator[];
  getExcludedProperties(type: unknown, direction: TransformationType): string[];
  getStrategy(type: unknown): string;
  getExposedProperties(type: unknown, direction: TransformationType): string[];
  findExposeMetadataByCustomName(type: unknown, name: string): { propertyName: string } | undefined;
  findExposeMetadata(
    type: unknown,
    property: string,
  ): { options?: { name?: string; toPlainOnly?: boolean } } | undefined;
  findExcludeMetadata(type: unknown, property: string): unknown;
}

const storage = defaultMetadataStorage as Storage;

/**
 * Whether the decorators write to the imported storage. A bundler may mix two builds of
 * class-transformer, and each has its own.
 */
function sharesStorage(): boolean {
  class Probe {}
  Exclude()(Probe.prototype, 'marked');
  return storage.findExcludeMetadata(Probe, 'marked') !== undefined;
}

export const isStorageShared = /* @__PURE__ */ sharesStorage();

/** The fix for a bundle whose storage is not the one that the decorators use. */
export const SHARE_STORAGE =
  "Keep class-transformer out of the bundle, or alias 'class-transformer/cjs/storage.js' to 'class-transformer/esm5/storage.js'";

/**
 * A dummy for a class that cannot be found without the storage. Reading it throws an error with the
 * fix.
 */
class Unreachable {
  constructor() {
    throw new Error(
      `this bundle holds two builds of class-transformer, so @Type() cannot be read. ${SHARE_STORAGE}`,
    );
  }

  toJSON(): undefined {
    return undefined;
  }
}

/** Finds a property's class without the storage, by letting class-transformer make an instance. */
function probeType(type: unknown, property: string): unknown {
  // class-transformer looks into the sample only after the constructor has returned.
  let wasUsed = false;
  const use = (): string => {
    wasUsed = true;
    return '';
  };
  const sample = Object.defineProperty({ [Symbol.toPrimitive]: use }, 'member', {
    enumerable: true,
    get: use,
  });
  try {
    const options = { ignoreDecorators: true };
    const made = plainToInstance(type as new () => UnknownRecord, { [property]: sample }, options)[
      property
    ];
    return isObject(made) && !isPlainObject(made) ? (made as object).constructor : undefined;
  } catch {
    // If the sample was used, the constructor has succeeded, and a @Transform threw the error.
    return wasUsed ? undefined : Unreachable;
  }
}

/** The class that `@Type()` gives for a property, or for the items in it. */
export function declaredType(type: object, property: string, object: UnknownRecord): unknown {
  if (!isStorageShared) return probeType(type, property);
  const declared = storage.findTypeMetadata(type, property);
  const options = { newObject: object, object, property };
  return declared?.typeFunction ? declared.typeFunction(options) : declared?.reflectedType;
}

export function isDeclaredAsMap(type: object, property: string): boolean {
  return storage.findTypeMetadata(type, property)?.reflectedType === Map;
}

/** Finds the property for a name in the JSON. `@Expose({ name })` can make the two differ. */
export function propertyOf(type: unknown, name: string): string {
  return storage.findExposeMetadataByCustomName(type, name)?.propertyName ?? name;
}

/** Returns the `discriminator` option of a property's `@Type()`. */
export function discriminatorOf(
  type: object,
  property: string,
): NonNullable<TypeDecorator['options']>['discriminator'] {
  return storage.findTypeMetadata(type, property)?.options?.discriminator;
}

/** The `@Transform()` decorators of a property, in the order in which they run under `groups`. */
export function transformsOf(
  type: object,
  property: string,
  direction = TransformationType.PLAIN_TO_CLASS,
  groups: readonly string[] = [],
): TransformDecorator[] {
  return storage
    .findTransformMetadatas(type, property, direction)
    .filter(
      ({ options }) => !options?.groups?.length || options.groups.some((it) => groups.includes(it)),
    );
}

/** Whether class-transformer drops all the input of a class, but for the properties with `@Expose()`. */
export function excludesAll(type: object): boolean {
  return storage.getStrategy(type) === 'excludeAll';
}

/** The properties that `@Exclude()` keeps class-transformer from reading. */
export function excludedFromInput(type: object): string[] {
  return storage.getExcludedProperties(type, TransformationType.PLAIN_TO_CLASS);
}

/** Whether `@Exclude()` hides a property when class-transformer writes. */
export function isExcludedFromOutput(type: object, property: string): boolean {
  return storage.getExcludedProperties(type, TransformationType.CLASS_TO_PLAIN).includes(property);
}

/** The properties with `@Expose()`, whose transforms also run when the input lacks them. */
export function exposedToInput(type: object): string[] {
  return storage.getExposedProperties(type, TransformationType.PLAIN_TO_CLASS);
}

/** Finds the name in the input for a property. `@Expose({ name })` can make the two differ. */
export function inputNameOf(type: object, property: string): string {
  const { name = property, toPlainOnly } =
    storage.findExposeMetadata(type, property)?.options ?? {};
  return toPlainOnly ? property : name;
}
