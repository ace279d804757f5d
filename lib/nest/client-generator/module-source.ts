import type { ApiDescription, RouteDescription } from '../../protocol/api-description.js';
import { literal, memberName, objectSource, type Member } from './source-text.js';
import { TypeSource } from './type-source.js';
import { viewIn, type ViewCatalog } from './view-catalog.js';

/** A route's description, and what else the type of its method needs. */
export interface GeneratedRoute {
  readonly description: RouteDescription;
  /** `params` and `query`. */
  readonly urlMembers: readonly Member[];
  /** What the route takes as its body apart from `@DtoBody()`. */
  readonly plainBody: 'files' | 'any' | undefined;
  /** Whether the response may be `null`. */
  readonly nullable: boolean;
}

// Every type is exported, so that a project with noUnusedLocals takes the module as it is.
const PRELUDE = `// Made by generateClient() of nestjs-dtokit. Generate it again instead of editing it.
/* eslint-disable */
import { clientFromDescription } from "nestjs-dtokit/client";
import type { DtoClientOptions, DtoList, Load, LoadOptions } from "nestjs-dtokit/client";

export type JsonValue = string | number | boolean | null | JsonValue[] | { [name: string]: JsonValue };
export type UrlValue = string | number | boolean | bigint | Date;
export type UrlQuery = { readonly [name: string]: UrlValue | UrlQuery | ReadonlyArray<UrlValue | UrlQuery> | null | undefined };
/** An entity's key with no other field, which refers to that entity. */
export type KeyAlone<T, Key extends keyof T> = { [N in Key]: Exclude<T[N], undefined> } & { [N in Exclude<keyof T, Key>]?: never };

/** Converts one of the application's own leaves from and to its JSON. */
export interface Codec<Json> {
  decode(json: Json): unknown;
  encode(value: never): Json;
}
export type NoCodecs = Record<never, never>;
/** The type that the codec with this name decodes to. Without that codec, it is the JSON's type. */
export type Leaf<C, Name extends string, Json> = C extends Record<Name, { decode(json: never): infer T }> ? T : Json;

/** A list from createList(). It has no load(): to fill it, pass it to a method as "into". */
export type RowList<Row> = Omit<DtoList<Row>, "load">;
export type CallOptions = Pick<LoadOptions<never>, "headers" | "signal" | "identities">;
export type Call<Input, Options> = Record<never, never> extends Input ? [call?: Input & Options] : [call: Input & Options];
export interface PutOptions<Row> {
  /** A list from createList(). Each row of the response is updated or added, so a numbered page removes no rows. A late response does not undo later changes. */
  into?: { readonly put: (row: Row) => void } | undefined;
  /** Where rows that are new to the list go. Default: "end". */
  at?: "start" | "end" | undefined;
}
export type Method<Input, Result, Options = unknown> = (...call: Call<Input, CallOptions & Options>) => Promise<Result>;
export interface LoadMethod<Input, Item> {
  /** Updates rows of another view, or entities that they hold, by key. */
  <Row>(call: Input & CallOptions & Pick<LoadOptions<Item>, "onChunk"> & { mode: "update" } & ({ into: RowList<Row> } | { target: Row[] })): Load<Row>;
  /** Loads into a list from createList(), or in place into an array. */
  (...call: Call<Input, CallOptions & Pick<LoadOptions<Item>, "target" | "mode" | "reuse" | "onChunk"> & { into?: RowList<Item> }>): Load<Item>;
  /** Gives the rows as they arrive. Leaving the loop cancels the load. */
  chunks(...call: Call<Input, CallOptions>): AsyncGenerator<Item[], void, undefined>;
}`;

const FACTORY = `/** Creates the client. It takes the options of DtoClient, with "codecs" instead of "converter". */
export function createClient<C extends Codecs = NoCodecs>(
  options?: Omit<DtoClientOptions, "converter"> & { readonly codecs?: C & Codecs & Record<Exclude<keyof C, keyof Codecs>, never> },
): Client<C> {
  return clientFromDescription(DESCRIPTION, options) as Client<C>;
}`;

/** The names that the module declares or uses, which no view may take. */
export const RESERVED_TYPE_NAMES = `Array AsyncGenerator C Call CallOptions Client Codec Codecs Date
  DtoClientOptions DtoList Exclude JsonValue KeyAlone Leaf Load LoadMethod LoadOptions Map Method
  NoCodecs Omit Pick Promise PutOptions ReadonlyArray ReadonlyMap ReadonlySet Record RowList Rows Set
  Uint8Array UrlQuery UrlValue`.split(/\s+/);

/** The client's own members, which no controller may take. */
export const RESERVED_GROUP_NAMES = ['createList', 'isPlaceholder'];

function block(head: string, lines: readonly string[], indent = ''): string {
  return [`${head} {`, ...lines.map((line) => `${indent}  ${line};`), `${indent}}`].join('\n');
}

/** Qualified, because the module may declare a view with the name FormData. */
const FORM_DATA = 'globalThis.FormData';

function bodyMembers({ description, plainBody }: GeneratedRoute, types: TypeSource): Member[] {
  const { bodies } = description;
  if (!bodies) return plainBody ? [{ name: 'body', type: 'unknown', optional: true }] : [];
  const sources = bodies.map(({ type, from }) => {
    const source = types.root(type, true);
    const isMember = bodies.length > 1 && from !== undefined;
    return isMember ? objectSource([{ name: from, type: source, optional: false }]) : source;
  });
  const orForm = plainBody === 'files' ? ` | ${FORM_DATA}` : '';
  return [{ name: 'body', type: sources.join(' & ') + orForm, optional: false }];
}

/** The type of a route's `into` and `at`, if its response has rows with a key. */
function putOptionsSource({ load, response, page }: RouteDescription, types: TypeSource): string[] {
  const row = response && !load ? types.keyedRow(viewIn(response)!, page) : undefined;
  return row ? [`PutOptions<${row}>`] : [];
}

function methodSource(route: GeneratedRoute, types: TypeSource): string {
  const { description, urlMembers, nullable } = route;
  const { name, load, response, anyMethod } = description;
  const members = [...urlMembers, ...bodyMembers(route, types)];
  if (anyMethod) members.push({ name: 'method', type: 'string', optional: true });
  const input = members.length > 0 ? objectSource(members) : 'unknown';
  const orNull = nullable ? ' | null' : '';
  const result = response ? types.root(response) + orNull : 'unknown';
  const parameters = [input, result, ...putOptionsSource(description, types)].join(', ');
  return `readonly ${memberName(name)}: ${load ? 'LoadMethod' : 'Method'}<${parameters}>`;
}

function clientSource(routes: readonly GeneratedRoute[], types: TypeSource): string {
  const groups = [...new Set(routes.map(({ description }) => description.group))].map((group) => {
    const own = routes.filter(({ description }) => description.group === group);
    const methods = own.map((route) => methodSource(route, types));
    return block(`readonly ${memberName(group)}:`, methods, '  ');
  });
  return block('export interface Client<C = NoCodecs>', [
    ...groups,
    'readonly createList: <Name extends keyof Rows>(view: Name) => RowList<Rows<C>[Name]>',
    'readonly isPlaceholder: (entity: object) => boolean',
  ]);
}

/** The views that a list can be made of. */
function rowsSource(routes: readonly GeneratedRoute[], types: TypeSource): string {
  const loads = routes.map(({ description }) => description).filter(({ load }) => load);
  const names = new Set(loads.flatMap(({ response }) => (response && viewIn(response)) ?? []));
  const members = [...names].sort().map((name) => `${name}: ${types.reference(name)}`);
  // An unused type parameter is an error in some projects, unless its name starts with _.
  const parameter = members.some((member) => member.endsWith('<C>')) ? 'C' : '_C';
  return block(`export interface Rows<${parameter} = NoCodecs>`, members);
}

function codecsSource({ leaves }: ViewCatalog): string {
  const members = [...leaves.jsonTypes].map(
    ([name, json]) => `readonly ${memberName(name)}?: Codec<${json}>`,
  );
  return block('export interface Codecs', members.sort());
}

/** Writes one line for each view and each route, so that a change gives a small diff. */
function descriptionSource({ views, routes, ...rest }: ApiDescription): string {
  const lines = (items: readonly object[]): string =>
    items.map((it) => `    ${literal(it)},\n`).join('');
  const settings = Object.entries(rest).map(([name, value]) => `  ${name}: ${literal(value)},\n`);
  return `const DESCRIPTION = {\n${settings.join('')}  views: [\n${lines(views)}  ],\n  routes: [\n${lines(routes)}  ],\n};`;
}

export function moduleSource(
  api: ApiDescription,
  routes: readonly GeneratedRoute[],
  catalog: ViewCatalog,
): string {
  const types = new TypeSource(catalog);
  const parts = [
    PRELUDE,
    ...types.declarations(),
    codecsSource(catalog),
    rowsSource(routes, types),
    clientSource(routes, types),
    descriptionSource(api),
    FACTORY,
  ];
  return `${parts.join('\n\n')}\n`;
}
