/** A class, abstract or not, whose instances are `T`. */
export type AbstractClass<T = object> = abstract new (...args: never[]) => T;

/** The options of `@Field()`, apart from `compute`, whose type depends on the field. */
export interface FieldOptions {
  /**
   * Allows `null`. It also allows `undefined`, which means "not loaded" and is left out of the
   * JSON. Default: false.
   */
  readonly nullable?: boolean;
  /**
   * Allows `undefined`, which means "not loaded" and is left out of the JSON. It does not allow
   * `null`. Default: false.
   */
  readonly optional?: boolean;
  /**
   * How much of a nested view is sent: only its keys, or all its fields. Default: `'keys'` if the
   * field's type is the view that declares it, and otherwise `'full'`. A tree of categories needs
   * `'full'`.
   */
  readonly follow?: 'keys' | 'full';
  /**
   * Converts the stored value to the field's type when writing, such as a driver's `"9.90"` to the
   * number 9.9. These are the conversions that `fromRows` makes, and a value that would lose digits
   * is still refused. In a collection, each item is converted. Reading stays strict. Default:
   * false.
   *
   * Type the property as `Coerced<T>` if the domain class declares the driver's type.
   */
  readonly coerce?: boolean;
  /**
   * The stored properties that `compute` or the domain class's getter reads, so that ORM sources
   * and the builder load them. Use a dot for a property of a relation: `'author.name'`. If one of
   * them is `undefined` and `compute` still returns a value, a warning is logged once. Default:
   * none.
   */
  readonly needs?: readonly string[];
  /**
   * Makes a `Number` field the number of items in the collection with this name. An ORM source
   * counts in the database. For any other object, the writer uses the field's own property if it is
   * set, and otherwise the length of the loaded collection. A request body cannot set the field.
   * Default: the field is not a count.
   *
   * @example
   * ```ts
   * abstract class PostActivity {
   *   @Field(Number, { count: 'comments' }) readonly commentCount!: Computed<number>;
   * }
   * ```
   */
  readonly count?: string;
}

/** The arguments of one `@Field`, `@Key` or `@ActualProperty`. */
export interface Declaration extends FieldOptions {
  readonly compute?: (source: object, context: unknown) => unknown;
  /** The declared type. For `@ActualProperty`, the name of the stored property. */
  readonly type: unknown;
  /** The class that carries the decorator. */
  readonly owner: object;
}

/** The arguments of `oneOf()`. */
export interface DeclaredChoice {
  readonly property: string;
  readonly views: ReadonlyMap<string, AbstractClass>;
}

type Kind = 'fields' | 'keys' | 'aliases';

type Metadata = Partial<Record<Kind, Map<string, Declaration>>> & {
  /** The views that a composed view was made from. */
  bases?: readonly AbstractClass[];
  choice?: DeclaredChoice;
  /** Whether `PageOf()` made it. */
  isPage?: boolean;
};

// Symbol.for, so that the ESM and CommonJS builds read each other's metadata.
const METADATA = Symbol.for('nestjs-dtokit.metadata');

function parentOf(type: object): object | null {
  return Object.getPrototypeOf(type) as object | null;
}

function ownMetadata(type: object): Metadata | undefined {
  return Object.getOwnPropertyDescriptor(type, METADATA)?.value as Metadata | undefined;
}

export function defineMetadata(type: object, value: Metadata): Metadata {
  Object.defineProperty(type, METADATA, { value });
  return value;
}

export function declare(kind: Kind, name: string, declaration: Declaration): void {
  const metadata = ownMetadata(declaration.owner) ?? defineMetadata(declaration.owner, {});
  metadata[kind] ??= new Map();
  metadata[kind].set(name, declaration);
}

/** The declarations of a class and its ancestors. The nearest one wins. */
export function declarationsOf(type: object | null, kind: Kind): Map<string, Declaration> {
  if (!type) return new Map();
  const inherited = declarationsOf(parentOf(type), kind);
  const own = ownMetadata(type)?.[kind] ?? [];
  return new Map([...inherited, ...own]);
}

export function basesOf(view: object): readonly AbstractClass[] | undefined {
  return ownMetadata(view)?.bases;
}

export function choiceOf(view: object): DeclaredChoice | undefined {
  return ownMetadata(view)?.choice;
}

export function isPage(view: object): boolean {
  return ownMetadata(view)?.isPage === true;
}

/** Whether a name is taken by the JSON format (`$keyOnly`) or by `Object.prototype`. */
export function isReserved(name: string): boolean {
  return name.startsWith('$') || name in Object.prototype;
}

/** Whether a class or one of its ancestors has a `@Field`. It need not be registered. */
export function looksLikeView(type: object | null): boolean {
  if (!type) return false;
  return !!ownMetadata(type)?.fields || looksLikeView(parentOf(type));
}
