// The description of an API that `generateClient` writes into a generated module. Front ends keep
// those modules in their repositories, so later releases must still read this format.

export const DESCRIPTION_FORMAT = 1;

export type BuiltInLeaf =
  'string' | 'number' | 'boolean' | 'date' | 'day' | 'bigint' | 'bytes' | 'json';

export type LeafDescription =
  | BuiltInLeaf
  | { readonly enum: readonly string[] }
  /** A leaf of the application's own, by the name of its codec. */
  | { readonly leaf: string };

export type TypeDescription =
  | LeafDescription
  | { readonly view: string }
  | { readonly kind: 'list' | 'set' | 'map'; readonly of: TypeDescription };

export interface FieldDescription {
  readonly name: string;
  readonly type: TypeDescription;
  readonly key?: boolean;
  readonly nullable?: boolean;
  readonly optional?: boolean;
}

/** One variant of a view, such as the one for a response or the one for a patch. */
export interface ObjectDescription {
  readonly name: string;
  /** The same for all views of one domain class, so that they share one object for each key. */
  readonly entity: string;
  readonly keysOnly?: boolean;
  /** Keys first. */
  readonly fields: readonly FieldDescription[];
}

export interface ChoiceDescription {
  readonly name: string;
  readonly property: string;
  readonly branches: readonly { readonly tag: string | number | boolean; readonly view: string }[];
}

export type ViewDescription = ObjectDescription | ChoiceDescription;

export type PathPart =
  | string
  /** A wildcard's value may have several segments. */
  | { readonly param: string; readonly wildcard?: boolean }
  /** Left out unless its parameters are given. */
  | { readonly optional: readonly PathPart[] };

export interface BodyDescription {
  readonly type: TypeDescription;
  /** The property of the body that holds the value. */
  readonly from?: string;
}

export interface RouteDescription {
  /** The generated client has this route as `client[group][name]`. */
  readonly group: string;
  readonly name: string;
  readonly method: string;
  /** Whether it is an `@All()` route. `method` is then only the default. */
  readonly anyMethod?: boolean;
  readonly path: readonly PathPart[];
  /** The headers that select the route's version. */
  readonly headers?: readonly (readonly [name: string, value: string])[];
  /** Whether it is a `@PartialLoad()`. `response` is then the type of an item. */
  readonly load?: boolean;
  readonly response?: TypeDescription;
  /** Whether `response` is a `PageOf()`. */
  readonly page?: boolean;
  /** For a route with no view: what its handler is declared to return, if that is known. */
  readonly returns?: 'text' | 'file';
  readonly bodies?: readonly BodyDescription[];
}

export interface ApiDescription {
  readonly format: number;
  /** The protocol's header names, where they are not the defaults. */
  readonly headerNames?: Readonly<Record<string, string>>;
  readonly views: readonly ViewDescription[];
  readonly routes: readonly RouteDescription[];
}
