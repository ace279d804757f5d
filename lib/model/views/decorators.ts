import { DtoKitError } from '../../support/errors.js';
import type { FieldType, ValueOf } from './field-types.js';
import { declare, type FieldOptions } from './metadata.js';
import type { Coerced, Source } from './source-types.js';

/** A decorator that compiles only on a property whose type fits `V`. */
export type TypedDecorator<V, MayBeAbsent = false> = <T extends object, K extends string>(
  // A private property is not in `keyof T`, and cannot be checked.
  target: T &
    (K extends keyof T
      ? MayBeAbsent extends true
        ? Partial<Record<K, V | undefined>>
        : Record<K, V>
      : unknown),
  key: K,
) => void;

/**
 * What a decorated property may hold. An ORM's entity can be its own view, so this includes the
 * ORM's wrappers.
 */
export type Held<S, Coerce> = Source<true extends Coerce ? Coerced<ValueOf<S>> : ValueOf<S>>;

/**
 * What `compute` may return. The first condition stops the compiler from recursing while it is
 * still inferring `S`.
 */
export type ComputeResult<S, Nullable, Optional, Coerce> = FieldType extends S
  ? unknown
  : | Held<S, Coerce>
    | (true extends Nullable ? null : never)
    | (true extends Nullable | Optional ? undefined : never);

function decorator(
  kind: Parameters<typeof declare>[0],
  type: unknown,
  options?: FieldOptions,
): (target: object, name: string) => void {
  return (target, name) => {
    if (typeof target !== 'object' || typeof name !== 'string') {
      throw new DtoKitError(
        'INVALID_MODEL',
        '@Field, @Key and @ActualProperty need a named instance property, and "experimentalDecorators": true in tsconfig.json.',
      );
    }
    declare(kind, name, { ...options, type, owner: target.constructor });
  };
}

/**
 * Adds a property to a view. Clients get only a view's fields and the keys of its domain class.
 *
 * The type must be given, because Vite and esbuild emit no type metadata.
 *
 * @param type The type of the value. The compiler checks it against the property's type.
 * - `String`, `Number`, `Boolean`, `Date`, `BigInt` or `Uint8Array`.
 * - `DateOnly`, `Json`, `enumOf()` or `leaf()`.
 * - Another view, or `oneOf()`. Write `() => View` if it is defined later or imported in a circle.
 * - `[type]`, `setOf(type)` or `mapOf(type)` for a collection.
 * - A class whose `toJSON` returns a primitive, such as `Decimal` or `ObjectId`. It is read back
 *   with `new Class(json)`.
 * - Any other class, as a value object. class-transformer converts it, and so writes every property
 *   that is not excluded.
 *
 * @example
 * ```ts
 * abstract class WriterName {
 *   @Field(String) readonly name!: string;
 * }
 *
 * abstract class ArticleRow {
 *   @Field(String) readonly title!: string;
 *   @Field(Date, { nullable: true }) readonly published!: Date | null;
 *   @Field([String]) readonly tags!: string[];
 *   @Field(WriterName) readonly writer!: WriterName;
 * }
 * ```
 */
export function Field<
  S extends FieldType,
  Nullable extends boolean = false,
  Optional extends boolean = false,
  Coerce extends boolean = false,
>(
  type: S,
  options?: FieldOptions & {
    readonly nullable?: Nullable;
    readonly optional?: Optional;
    readonly coerce?: Coerce;
    /**
     * Computes the value when the view is written. It gets the domain object and the context, which
     * is the converter's `context` option or a route's `context`. Default: the value is read from
     * the property.
     *
     * Type the property as `Computed<T>` if the domain class does not have it, and list the
     * properties that the function reads in `needs`. The function must not return a promise, and
     * may be called more than once for an object. A request body cannot set the field.
     *
     * The result is checked like any value, and may be a view or a list. It must be the same each
     * time, because copies of an entity are compared by it. If the row is a plain object, the
     * function can still call the domain class's methods on it.
     *
     * @example
     * ```ts
     * abstract class PostTeaser {
     *   @Field(String, { compute: (post: Post) => post.title.slice(0, 20), needs: ['title'] })
     *   readonly teaser!: Computed<string>;
     * }
     * ```
     */
    compute?(
      source: object,
      context: unknown,
    ): NoInfer<ComputeResult<S, Nullable, Optional, Coerce>>;
  },
): TypedDecorator<
  NoInfer<Held<S, Coerce> | (true extends Nullable ? null : never)>,
  NoInfer<true extends Nullable | Optional ? true : false>
> {
  return decorator('fields', type, options);
}

/**
 * Marks a property of a domain class as its key. Put it on several properties for a composite key.
 *
 * Objects with the same domain class and key are the same entity. Keys are sent with every view of
 * the class, unless it is written with `NoKeys`. A class may have no key, and its objects are then
 * never shared or written as stubs.
 *
 * @param type A leaf type or a view, as for `@Field()`. For integers above 2^53, use `BigInt` or
 * `String`.
 * @param options `coerce` works as it does on `@Field()`. Default: false.
 *
 * @example
 * ```ts
 * class OrderLine {
 *   @Key(Number) orderId!: number;
 *   @Key(Number) position!: number;
 *   quantity!: number;
 * }
 * ```
 */
export function Key<S extends FieldType, Coerce extends boolean = false>(
  type: S,
  options?: Pick<FieldOptions, 'coerce'> & { readonly coerce?: Coerce },
): TypedDecorator<NoInfer<Held<S, Coerce>>, true> {
  return decorator('keys', type, { coerce: options?.coerce });
}

/**
 * Tells the package which property stores the value behind a getter of a domain class. The builder
 * and the reader then assign that property. Without it, a getter that has no setter is written to
 * JSON, but is never assigned.
 *
 * @param stored The name of the property that holds the value.
 *
 * @example
 * ```ts
 * class Account {
 *   @Key(Number) id!: number;
 *   storedEmail!: string;
 *
 *   @ActualProperty('storedEmail')
 *   get email(): string {
 *     return this.storedEmail;
 *   }
 * }
 * ```
 */
export function ActualProperty(stored: string): (target: object, key: string) => void {
  return decorator('aliases', stored);
}
