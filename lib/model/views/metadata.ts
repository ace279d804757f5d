/** A class, abstract or not, whose instances are `T`. */
export type AbstractClass<T = object> = abstract new (...args: never[]) => T;

export interface FieldOptions {
  /** The value may be `null`, or not loaded. Default: false. */
  readonly nullable?: boolean;
  /** The value may be not loaded (`undefined`). Default: false. */
  readonly optional?: boolean;
  /**
   * How much of a nested view is carried. Default: `'keys'` on an edge from a view to itself,
   * else `'full'`.
   */
  readonly follow?: 'keys' | 'full';
  /**
   * The writer makes the lossless conversions that `fromRows` makes, such as `"9.90"` to a number.
   * Default: false.
   */
  readonly coerce?: boolean;
  /**
   * The stored properties that `compute` or a getter reads, so that the builder and queries load
   * them. A dot leads into a relation: `'author.name'`.
   */
  readonly needs?: readonly string[];
  /**
   * Makes a `Number` field the number of items in the collection with this name. An ORM source counts
   * in the database. For any other object, the writer takes the field's property if it is set, and
   * else the length of the loaded collection. A request body cannot set the field.
   *
   * @example
   * ```ts
   * @Field(Number, { count: 'comments' }) readonly commentCount!: Computed<number>;
   * ```
   */
  readonly count?: string;
}

/** What a decorator said about one property. */
export interface Declaration extends FieldOptions {
  readonly compute?: (source: object, context: unknown) => unknown;
  /** The declared type, or for an alias the name of the stored property. */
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

/** Names that the wire format or JavaScript has a use for. */
export function isReserved(name: string): boolean {
  return name.startsWith('$') || name in Object.prototype;
}

/** Whether a class was written as a view, registered or not. */
export function looksLikeView(type: object | null): boolean {
  if (!type) return false;
  return !!ownMetadata(type)?.fields || looksLikeView(parentOf(type));
}
