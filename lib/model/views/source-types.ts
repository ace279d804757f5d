// What the compiler lets stand behind a view. An ORM's entity holds references, collections and its
// driver's values, where the view has plain ones.

declare const ALSO: unique symbol;
declare const COMPUTED: unique symbol;

/** The type of a view's property with `compute` or `count`. It is a `T` that the domain class need not have. */
export type Computed<T> = T extends null | undefined ? T : T & { readonly [COMPUTED]?: true };

/** To those who use the view, a `T`. A domain class may hold an `Other` in its place. */
export type Accepting<T, Other> = T & { readonly [ALSO]?: Other };

/** A number of decimal.js, or of a copy of it such as Prisma's. */
export interface AnyDecimal {
  toFixed(): string;
  toJSON(): string;
}

/** The cells that convert to `T`. */
export type CellFor<T> = T extends number | bigint | AnyDecimal
  ? string | number | bigint | AnyDecimal | { readonly _bsontype: string }
  : T extends boolean
    ? string | number | bigint | Uint8Array
    : T extends string
      ? string | number | bigint | { toJSON(): string } | { readonly _bsontype: string }
      : string | Uint8Array | ArrayBuffer;

/**
 * The type of a view's property with `coerce: true`, such as `Coerced<number>`. It is a `T` that a
 * domain class may hold as its driver gives it.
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

export type SourceFields<T> = {
  readonly [K in keyof T as typeof COMPUTED extends keyof NonNullable<T[K]> ? never : K]: Source<
    T[K]
  >;
};

/** Whatever the writer takes for a `T`. */
export type Source<T> = T | StandIn<T>;

/** What the writer takes in place of a `T`. */
export type StandIn<T> = T extends unknown
  ? typeof ALSO extends keyof T
    ? Exclude<T[typeof ALSO], undefined>
    : T extends AnyDecimal
      ? AnyDecimal
      : T extends object
        ? ObjectStandIn<T>
        : never
  : never;

export type ObjectStandIn<T> = T extends Date | Uint8Array | ((...args: never[]) => unknown)
  ? never
  : T extends readonly (infer Item)[]
    ? readonly Source<Item>[] | OrmCollection<Source<Item>>
    : T extends ReadonlyMap<string, infer Item>
      ? ReadonlyMap<string, Source<Item>>
      : T extends ReadonlySet<infer Item>
        ? ReadonlySet<Source<Item>> | OrmCollection<Source<Item>>
        : SourceFields<T> | OrmReference<SourceFields<T>>;
