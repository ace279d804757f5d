import {
  DefaultValuePipe,
  ParseArrayPipe,
  ParseBoolPipe,
  ParseDatePipe,
  ParseEnumPipe,
  ParseFloatPipe,
  ParseIntPipe,
  ParseUUIDPipe,
  type Type,
} from '@nestjs/common';
import type { PathPart } from '../../protocol/api-description.js';
import { DtoKitError } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import {
  metadataOf,
  PARAMETER_TYPES,
  routeArguments,
  type RouteArgument,
} from '../nest-metadata.js';
import type { QueryParameter } from '../query/query-reader.js';
import { classParameters, type Parameter } from './class-parameters.js';
import type { ClientRoute } from './client-routes.js';
import { pathParameters } from './path-pattern.js';
import type { RouteAddress } from './route-address.js';
import { schemaMembers, schemaSource } from './schema-source.js';
import { compareText, literal, objectSource, union, type Member } from './source-text.js';

/** Nest's numbers for its parameter decorators. */
const KINDS = { body: 3, query: 4, path: 5, file: 8, files: 9, rawBody: 12 };
const SWAGGER_PARAMETERS = 'swagger/apiParameters';

const ANY_VALUE = 'UrlValue';
const ANY_QUERY = 'UrlQuery';

const SOURCES_OF_TYPES = new Map<unknown, string>([
  [String, 'string'],
  [Number, 'number'],
  [Boolean, 'boolean'],
  [BigInt, 'bigint'],
  [Date, 'Date'],
  ['string', 'string'],
  ['number', 'number'],
  ['integer', 'number'],
  ['boolean', 'boolean'],
]);

/** The type that each pipe parses. All of them refuse a missing value by default. */
const TYPES_OF_PIPES = new Map<Type, unknown>([
  [ParseIntPipe, Number],
  [ParseFloatPipe, Number],
  [ParseBoolPipe, Boolean],
  [ParseDatePipe, Date],
  [ParseUUIDPipe, String],
  [ParseEnumPipe, undefined],
  [ParseArrayPipe, Array],
]);

/** The values of an enum object, or of an array. A numeric enum also maps each back to its name. */
function enumValues(members: unknown): unknown[] {
  if (typeof members === 'function') return enumValues(members());
  if (!isObject(members)) return Array.isArray(members) ? members : [];
  return Object.values(members).filter((value) => typeof members[String(value)] !== 'number');
}

function isPrimitive(value: unknown): boolean {
  return ['string', 'number', 'boolean'].includes(typeof value);
}

/** A class in a query is sent as a nested object, or as text that the server transforms. */
function classSource(type: unknown, outer: readonly unknown[]): string {
  if (typeof type !== 'function' || type === Object) return ANY_VALUE;
  if (outer.includes(type)) return `${ANY_VALUE} | ${ANY_QUERY}`;
  const members = classParameters(type as Type).map((it) => memberOf(it, [...outer, type]));
  return `${ANY_VALUE} | ${members.length > 0 ? objectSource(members) : ANY_QUERY}`;
}

/** @param outer The classes that the parameter is nested in. */
function valueSource(parameter: Partial<Parameter>, outer: readonly unknown[]): string {
  const { type, isArray, items } = parameter;
  // Unlike a class, an arrow function has no prototype.
  if (typeof type === 'function' && !type.prototype) {
    return valueSource({ ...parameter, type: type() }, outer);
  }
  if (isArray === true || Array.isArray(type) || type === Array || type === 'array') {
    const itemType = [type].flat().find((it) => it !== Array && it !== 'array');
    return `ReadonlyArray<${valueSource({ type: itemType, enum: parameter.enum, ...items }, outer)}>`;
  }
  const values = enumValues(parameter.enum).filter(isPrimitive);
  if (values.length > 0) return union(values.map(literal));
  return SOURCES_OF_TYPES.get(type) ?? classSource(type, outer);
}

function memberOf(parameter: Parameter, outer: readonly unknown[] = []): Member {
  return {
    name: parameter.name,
    type: valueSource(parameter, outer),
    optional: !parameter.required,
  };
}

/** The JSON Schema of a Standard Schema's input, if its library provides one. */
function inputSchemaOf({ schema }: RouteArgument): UnknownRecord | undefined {
  type Standard = { '~standard'?: { jsonSchema?: { input(options: object): UnknownRecord } } };
  try {
    return (schema as Standard)?.['~standard']?.jsonSchema?.input({ target: 'draft-07' });
  } catch {
    return undefined;
  }
}

function urlSchemaSource(schema: unknown): string {
  const source = schemaSource(schema);
  return source === 'JsonValue' ? ANY_VALUE : source;
}

/** The one parameter of `@Query('name')` or `@Param('name')`. */
function namedMember(argument: RouteArgument, declaredType: unknown): Member {
  const pipes = argument.pipes ?? [];
  const pipeOf = (type: Type): unknown =>
    pipes.find(
      (it) => it === type || (typeof it === 'function' ? it.prototype : it) instanceof type,
    );
  const parsing = [...TYPES_OF_PIPES.keys()].find(pipeOf);
  const pipe = (parsing && pipeOf(parsing)) as
    { options?: UnknownRecord; enumType?: unknown } | undefined;
  const hasDefault = pipeOf(DefaultValuePipe) ?? pipe?.options?.default;
  const member = memberOf({
    name: argument.data as string,
    type: (parsing && TYPES_OF_PIPES.get(parsing)) ?? declaredType,
    items: { type: pipe?.options?.items },
    enum: pipe?.enumType,
    required: pipe !== undefined && !pipe.options?.optional && !hasDefault,
  });
  const schema = inputSchemaOf(argument);
  return schema ? { ...member, type: urlSchemaSource(schema) } : member;
}

/** The parameters of one argument. It is `undefined` for a whole object with unknown members. */
function membersOf(argument: RouteArgument, declaredType: unknown): Member[] | undefined {
  if (typeof argument.data === 'string') return [namedMember(argument, declaredType)];
  const schema = inputSchemaOf(argument);
  const isClass = typeof declaredType === 'function' && declaredType !== Object;
  const ofClass = isClass
    ? classParameters(declaredType as Type).map((it) => memberOf(it, [declaredType]))
    : [];
  const members = schema ? schemaMembers(schema, urlSchemaSource) : ofClass;
  return members.length > 0 ? members : undefined;
}

/** A parameter of `@SortQuery()` or `@PageQuery()`. A list also accepts a single item. */
function listingMember({ name, schema }: QueryParameter): Member {
  const item = schemaSource(schema.items ?? schema);
  return { name, type: schema.items ? `${item} | ReadonlyArray<${item}>` : item, optional: true };
}

function argumentsOf({ host, method }: ClientRoute, kind: keyof typeof KINDS): RouteArgument[] {
  return Object.entries(routeArguments(host, method))
    .filter(([key]) => key.startsWith(`${KINDS[kind]}:`))
    .map(([, argument]) => argument);
}

/** What a handler declares for one part of the URL. */
interface Declared {
  readonly members: Member[];
  /** Whether the handler may read other names too. */
  readonly acceptsOtherNames: boolean;
}

function readDeclared(route: ClientRoute, kind: 'query' | 'path'): Declared {
  const { host, method, handler } = route;
  const declaredTypes =
    metadataOf<unknown[]>(PARAMETER_TYPES, host.prototype as object, method) ?? [];
  const found = argumentsOf(route, kind).map((it) => membersOf(it, declaredTypes[it.index]));
  const byName = new Map(found.flatMap((members) => members ?? []).map((it) => [it.name, it]));

  type Documented = Parameter & { in: string; schema?: Partial<Parameter> };
  for (const parameter of metadataOf<Documented[]>(SWAGGER_PARAMETERS, handler) ?? []) {
    if (parameter.in !== kind || !parameter.name) continue;
    const member = memberOf({ ...parameter, ...parameter.schema });
    const type = member.type === ANY_VALUE ? byName.get(member.name)?.type : undefined;
    byName.set(member.name, { ...member, type: type ?? member.type });
  }
  if (kind === 'query') {
    for (const parameter of route.queries.flatMap(({ parameters }) => parameters)) {
      byName.set(parameter.name, listingMember(parameter));
    }
  }
  const members = [...byName.values()].sort((a, b) => compareText(a.name, b.name));
  return { members, acceptsOtherNames: found.includes(undefined) };
}

/** Reading parameters runs the application's code, such as `type: () => Filter`, which may throw. */
function declared(route: ClientRoute, kind: 'query' | 'path'): Declared {
  try {
    return readDeclared(route, kind);
  } catch (error) {
    if (error instanceof DtoKitError) throw error;
    // The route can still be called, with any names and values.
    return { members: [], acceptsOtherNames: true };
  }
}

function groupOf(name: string, members: readonly Member[]): Member[] {
  if (members.length === 0) return [];
  return [{ name, type: objectSource(members), optional: members.every((it) => it.optional) }];
}

function paramsOf(route: ClientRoute, path: readonly PathPart[]): Member[] {
  const { members } = declared(route, 'path');
  const params = pathParameters(path).map(({ name, optional, wildcard }) => {
    const type = members.find((member) => member.name === name)?.type ?? ANY_VALUE;
    return { name, type: wildcard ? 'string' : type, optional };
  });
  // A name may be in the path twice, as in a controller's `:id` and its method's `:id`.
  const once = params.filter((it, at) => params.findIndex(({ name }) => name === it.name) === at);
  return groupOf('params', once);
}

/** A query parameter of an unknown type, such as an interface, may be an object too. */
function withAnyNesting(member: Member): Member {
  return member.type === ANY_VALUE ? { ...member, type: `${ANY_QUERY}[string]` } : member;
}

function queryOf(route: ClientRoute): Member[] {
  const { members, acceptsOtherNames } = declared(route, 'query');
  const [query] = groupOf('query', members.map(withAnyNesting));
  if (!acceptsOtherNames) return query ? [query] : [];
  const type = query ? `${query.type} & ${ANY_QUERY}` : ANY_QUERY;
  return [{ name: 'query', type, optional: query?.optional ?? true }];
}

/** Whether a query parameter is declared as an object with members. */
export function takesNestedQuery(route: ClientRoute): boolean {
  return declared(route, 'query').members.some(({ type }) => type.includes('{ '));
}

/** `params` and `query`, as members of a generated method's argument. */
export function urlMembers(route: ClientRoute, path: readonly PathPart[]): Member[] {
  return [...paramsOf(route, path), ...queryOf(route)];
}

/** What a route takes as its body apart from `@DtoBody()`: files, any value, or nothing. */
export function plainBodyOf(
  route: ClientRoute,
  { method, anyMethod }: RouteAddress,
): 'files' | 'any' | undefined {
  const takes = (kind: keyof typeof KINDS): boolean => argumentsOf(route, kind).length > 0;
  if (takes('file') || takes('files')) return 'files';
  // A guard, or a handler with @Req(), may read a body that no parameter declares.
  const mayHaveBody = anyMethod === true || ['POST', 'PUT', 'PATCH'].includes(method);
  return mayHaveBody || takes('body') || takes('rawBody') ? 'any' : undefined;
}
