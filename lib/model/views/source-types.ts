// The types that a domain class may have where a view declares `T`. An ORM's entity holds
// references, collections and its driver's values, while the view declares plain values.

declare const ALSO: unique symbol;
declare const COMPUTED: unique symbol;

/**
 * The type of a view's property that has `compute` or `count`. To the view's users it is a `T`. It
 * tells the compiler that the domain class need not have the property.
 */
export type Computed<T> = T extends null | undefined ? T : T & { readonly [COMPUTED]?: true };

/** To the view's users, this is a `T`. The domain class may declare an `Other` instead. */
export type Accepting<T, Other> = T & { readonly [ALSO]?: Other };

/** A decimal.js number, or one from a copy of that library such as Prisma's. */
export interface AnyDecimal {
  toFixed(): string;
  toJSON(): string;
}

/** The database values that `coerce` can convert to `T`. */
export type CellFor<T> = T extends number | bigint | AnyDecimal
  ? string | number | bigint | AnyDecimal | { readonly _bsontype: string }
  : T extends boolean
    ? string | number | bigint | Uint8Array
    : T extends string
      ? string | number | bigint | { toJSON(): string } | { readonly _bsontype: string }
      : string | Uint8Array | ArrayBuffer;

/**
 * The type of a view's property that has `coerce: true`. To the view's users it is a `T`. It tells
 * the compiler that the domain class may declare the driver's type instead.
 *
 * @example
 * ```ts
 * abstract class BookPrice {
 *   // The entity may have `price: string`, as drivers return for a DECIMAL column.
 *   @Field(Number, { coerce: true }) readonly price!: Coerced<number>;
 * }
 * ```
 */
export type Coerced<T> = T extends null | undefined
  ? T
  : T extends readonly (infer Item)[]
    ? readonly Coerced<Item>[]
    : T extends { readonly [ALSO]?: infer Other }
      ? Accepting<T, CellFor<T> | (unknown extends Other ? never : Other)>
      : Accepting<T, CellFor<T>>;

/** MikroORM's `Ref`. */
export interface OrmReference<T> {
  isInitialized(): boolean;
  unwrap(): T;
}

/** MikroORM's `Collection`. */
export interface OrmCollection<T> {
  isInitialized(): boolean;
  getItems(): readonly T[];
}

/** The properties that a domain class needs for the view `T`: all but the computed ones. */
export type SourceFields<T> = {
  readonly [K in keyof T as typeof COMPUTED extends keyof NonNullable<T[K]> ? never : K]: Source<
    T[K]
  >;
};

/** Any value that the writer accepts for a `T`. */
export type Source<T> = T | StandIn<T>;

/** The other types that the writer accepts instead of a `T`. */
export type StandIn<T> = T extends unknown
  ? typeof ALSO extends keyof T
    ? Exclude<T[typeof ALSO], undefined>
    : T extends AnyDecimal
      ? AnyDecimal
      : T extends object
        ? ObjectStandIn<T>
        : never
  : never;

/** `StandIn` for collections and nested views. */
export type ObjectStandIn<T> = T extends Date | Uint8Array | ((...args: never[]) => unknown)
  ? never
  : T extends readonly (infer Item)[]
    ? readonly Source<Item>[] | OrmCollection<Source<Item>>
    : T extends ReadonlyMap<string, infer Item>
      ? ReadonlyMap<string, Source<Item>>
      : T extends ReadonlySet<infer Item>
        ? ReadonlySet<Source<Item>> | OrmCollection<Source<Item>>
        : SourceFields<T> | OrmReference<SourceFields<T>>;
