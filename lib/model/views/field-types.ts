import { suggestingCoerce } from '../leaves/coercion.js';
import { DATE_ONLY_SCALAR } from '../leaves/date-only.js';
import { checkArgument } from '../../support/errors.js';
import type { JsonValue } from '../../support/json.js';
import type { AbstractClass } from './metadata.js';
import { mismatch } from '../../support/mismatch.js';
import { codecForm } from '../leaves/json-forms.js';
import { JSON_SCALAR, jsonScalar, type Scalar } from '../leaves/scalars.js';
import type { Accepting } from './source-types.js';

/**
 * A field type for values of type `T`, from `Json`, `DateOnly`, `enumOf()`, `leaf()`, `mapOf()` or
 * `setOf()`.
 */
export interface TypeOf<T> {
  /** Whether the type is a single value, a `Map` or a `Set`. */
  readonly kind: 'scalar' | 'map' | 'set';
  /** Never set at run time. It only tells the compiler what `T` is. */
  readonly valueType?: T;
  /** @internal The `Scalar`, or the element's field type. */
  readonly of: unknown;
}

/** What `@Field()` and `@Key()` accept. */
export type FieldType =
  | BigIntConstructor
  | AbstractClass<unknown>
  | TypeOf<unknown>
  | readonly FieldType[]
  | (() => FieldType);

/** The TypeScript type of the values of a field type. */
export type ValueOf<S> = S extends StringConstructor
  ? string
  : S extends NumberConstructor
    ? number
    : S extends BooleanConstructor
      ? boolean
      : S extends BigIntConstructor
        ? bigint
        : S extends Uint8ArrayConstructor
          ? Uint8Array
          : S extends AbstractClass<infer T>
            ? T
            : S extends TypeOf<infer T>
              ? T
              : S extends readonly (infer Item)[]
                ? readonly ValueOf<Item>[]
                : S extends () => infer Later
                  ? ValueOf<Later>
                  : never;

/**
 * The same type as `T`. Use it for a property whose class is defined later or imported in a circle,
 * so that `emitDecoratorMetadata` does not use the class before it exists.
 *
 * @example
 * ```ts
 * abstract class Reply {
 *   @Field(() => Thread) readonly thread!: Ref<Thread>;
 * }
 *
 * abstract class Thread {
 *   @Field(String) readonly subject!: string;
 * }
 * ```
 */
export type Ref<T> = T;

/**
 * The field type for any JSON value, including `null`. The property may have any TypeScript type.
 * Its value is checked when it is written or read.
 *
 * @example
 * ```ts
 * abstract class Preferences {
 *   @Field(Json) readonly layout!: { columns: string[] };
 * }
 * ```
 */
export const Json: TypeOf<unknown> = { kind: 'scalar', of: JSON_SCALAR };

/**
 * The field type for a calendar date with no time. Its value is the text `YYYY-MM-DD`, both in
 * objects and in JSON. The writer and `fromRows` also accept a `Date` at local or UTC midnight.
 *
 * @example
 * ```ts
 * abstract class Birthday {
 *   @Field(DateOnly) readonly born!: DateOnly;
 * }
 * ```
 */
export const DateOnly: TypeOf<DateOnly> = { kind: 'scalar', of: DATE_ONLY_SCALAR };

/**
 * A calendar date as a `YYYY-MM-DD` string. If a view's property has this type, the domain class
 * may declare it as a `Date`.
 */
export type DateOnly = Accepting<string, Date>;

/**
 * The field type for a `Map` with string keys. It is written as a JSON object, so keys that look
 * like integers lose their order.
 *
 * @example
 * ```ts
 * abstract class Stock {
 *   @Field(mapOf(Number)) readonly byWarehouse!: Map<string, number>;
 * }
 * ```
 */
export function mapOf<S extends FieldType>(type: S): TypeOf<ReadonlyMap<string, ValueOf<S>>> {
  return { kind: 'map', of: type };
}

/**
 * The field type for a `Set`. It is written as a JSON array.
 *
 * @example
 * ```ts
 * abstract class Tagged {
 *   @Field(setOf(String)) readonly tags!: Set<string>;
 * }
 * ```
 */
export function setOf<S extends FieldType>(type: S): TypeOf<ReadonlySet<ValueOf<S>>> {
  return { kind: 'set', of: type };
}

/**
 * The field type for an enum. A string member is written as its value, and a numeric member as its
 * name.
 *
 * @example
 * ```ts
 * enum Visibility {
 *   Hidden = 'hidden',
 *   Public = 'public',
 * }
 *
 * abstract class Listing {
 *   @Field(enumOf(Visibility)) readonly visibility!: Visibility;
 * }
 * ```
 */
export function enumOf<E extends Record<string, string | number>>(members: E): TypeOf<E[keyof E]> {
  checkArgument(
    members && typeof members === 'object',
    'The argument of enumOf()',
    'an enum',
    members,
  );
  // If members share a value, the reader accepts any of their names, and the writer uses the first.
  const byText = new Map<unknown, unknown>();
  const byValue = new Map<unknown, string>();
  for (const [name, value] of Object.entries(members)) {
    // A numeric enum also maps each number back to its name.
    const isReverseEntry = typeof members[value] === 'number' && String(members[value]) === name;
    if (isReverseEntry) continue;
    const text = typeof value === 'string' ? value : name;
    byText.set(text, value);
    if (!byValue.has(value)) byValue.set(value, text);
  }
  const texts = [...byText.keys()];
  const expected = `one of ${texts.join(', ')}`;
  const read = (json: unknown): unknown => byText.get(json) ?? mismatch(expected, json);
  const scalar: Scalar = {
    typeName: [...byValue.keys()].map((value) => JSON.stringify(value)).join(' | '),
    schema: { type: 'string', enum: texts },
    write: (value) => byValue.get(value) ?? mismatch(`a member of the enum (${expected})`, value),
    read,
    fromRow(cell) {
      // A column may hold a member's text or its number, and a driver may return that as a string.
      const numeric = !byText.has(cell) && /^-?\d+$/.test(String(cell));
      const value = numeric ? Number(cell) : cell;
      return byValue.has(value) ? value : read(cell);
    },
  };
  return { kind: 'scalar', of: suggestingCoerce(scalar) };
}

/** Converts the values of a `leaf()` type to and from JSON. */
export interface LeafCodec<T, J extends JsonValue = JsonValue> {
  /** Returns the JSON for a value. It is never called with `null` or `undefined`. */
  encode(value: T): J;
  /**
   * Returns the value for some JSON, or for a database cell in `fromRows`. The argument has not
   * been checked against `J`, so check it, and throw to refuse it.
   */
  decode(json: J): T;
  /** The JSON Schema of the encoded value, for OpenAPI. Default: any value. */
  readonly schema?: Readonly<Record<string, unknown>>;
}

/**
 * Makes a field type with your own conversion to and from JSON.
 *
 * The package does not limit the size of what `decode` gets. If large input is slow to parse,
 * refuse it there.
 *
 * @example
 * ```ts
 * const Link = leaf({
 *   encode: (url: URL) => url.href,
 *   decode: (json: string) => new URL(json),
 *   schema: { type: 'string', format: 'uri' },
 * });
 *
 * abstract class Bookmark {
 *   @Field(Link) readonly target!: URL;
 * }
 * ```
 */
export function leaf<T, J extends JsonValue = JsonValue>(codec: LeafCodec<T, J>): TypeOf<T> {
  const complete = typeof codec?.encode === 'function' && typeof codec.decode === 'function';
  checkArgument(complete, 'The argument of leaf()', '{ encode, decode }', codec);
  const { write, read, decode } = codecForm(codec);
  return { kind: 'scalar', of: jsonScalar('unknown', codec.schema ?? {}, write, read, decode) };
}
