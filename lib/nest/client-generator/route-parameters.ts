import {
  DefaultValuePipe,
  ParseArrayPipe,
  ParseBoolPipe,
  ParseEnumPipe,
  ParseFloatPipe,
  ParseIntPipe,
  ParseUUIDPipe,
  type Type,
} from '@nestjs/common';
import type { PathPart } from '../../protocol/api-description.js';
import { isObject, type Bag } from '../../support/json.js';
import {
  metadataOf,
  PARAMETER_TYPES,
  routeArguments,
  type RouteArgument,
} from '../nest-metadata.js';
import type { QueryParameter } from '../query/query-reader.js';
import type { RouteEntry } from '../routes/route-catalog.js';
import { classParameters, type Parameter } from './class-parameters.js';
import { pathParameters } from './path-pattern.js';
import { schemaMembers, schemaSource } from './schema-source.js';
import { compareText, literal, objectSource, union, type Member } from './source-text.js';

/** Nest's numbers for its parameter decorators. */
const KINDS = { body: 3, query: 4, path: 5 };
const SWAGGER_PARAMETERS = 'swagger/apiParameters';

const ANY_VALUE = 'UrlValue';
const ANY_QUERY = '{ readonly [name: string]: UrlValue | readonly UrlValue[] | null | undefined }';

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

/** The pipes that refuse a missing value, unless they are told otherwise. */
const TYPES_OF_PIPES = new Map<Type, unknown>([
  [ParseIntPipe, Number],
  [ParseFloatPipe, Number],
  [ParseBoolPipe, Boolean],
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

function valueSource(parameter: Partial<Parameter>): string {
  const { type, isArray, items } = parameter;
  // Unlike a class, an arrow function has no prototype.
  if (typeof type === 'function' && !type.prototype) {
    return valueSource({ ...parameter, type: type() });
  }
  if (isArray === true || Array.isArray(type) || type === Array || type === 'array') {
    const itemType = [type].flat().find((it) => it !== Array && it !== 'array');
    return `ReadonlyArray<${valueSource({ type: itemType, enum: parameter.enum, ...items })}>`;
  }
  const values = enumValues(parameter.enum);
  return values.length > 0 ? union(values.map(literal)) : (SOURCES_OF_TYPES.get(type) ?? ANY_VALUE);
}

function memberOf(parameter: Parameter): Member {
  return { name: parameter.name, type: valueSource(parameter), optional: !parameter.required };
}

/** The JSON Schema of what a Standard Schema takes, if its library can say. */
function inputSchemaOf({ schema }: RouteArgument): Bag | undefined {
  type Standard = { '~standard'?: { jsonSchema?: { input(options: object): Bag } } };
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
function namedMember(argument: RouteArgument, designed: unknown): Member {
  const pipes = argument.pipes ?? [];
  const pipeOf = (type: Type): unknown => pipes.find((it) => it === type || it instanceof type);
  const parsing = [...TYPES_OF_PIPES.keys()].find(pipeOf);
  const pipe = (parsing && pipeOf(parsing)) as { options?: Bag; enumType?: unknown } | undefined;
  const member = memberOf({
    name: argument.data as string,
    type: (parsing && TYPES_OF_PIPES.get(parsing)) ?? designed,
    items: { type: pipe?.options?.items },
    enum: pipe?.enumType,
    required: pipe !== undefined && !pipe.options?.optional && !pipeOf(DefaultValuePipe),
  });
  const schema = inputSchemaOf(argument);
  return schema ? { ...member, type: urlSchemaSource(schema) } : member;
}

/** `undefined` if the argument is the whole object, and nothing says what that has. */
function membersOf(argument: RouteArgument, designed: unknown): Member[] | undefined {
  if (typeof argument.data === 'string') return [namedMember(argument, designed)];
  const schema = inputSchemaOf(argument);
  const isClass = typeof designed === 'function' && designed !== Object;
  const ofClass = isClass ? classParameters(designed as Type).map(memberOf) : [];
  const members = schema ? schemaMembers(schema, urlSchemaSource) : ofClass;
  return members.length > 0 ? members : undefined;
}

/** A parameter of `@SortQuery()` or `@PageQuery()`. For a list, one item will do too. */
function listingMember({ name, schema }: QueryParameter): Member {
  const item = schemaSource(schema.items ?? schema);
  return { name, type: schema.items ? `${item} | ReadonlyArray<${item}>` : item, optional: true };
}

function argumentsOf({ host, method }: RouteEntry, kind: keyof typeof KINDS): RouteArgument[] {
  return Object.entries(routeArguments(host, method))
    .filter(([key]) => key.startsWith(`${KINDS[kind]}:`))
    .map(([, argument]) => argument);
}

/** What a handler declares for one part of the URL. `isOpen` if it may read other names too. */
function declared(
  entry: RouteEntry,
  kind: 'query' | 'path',
): { members: Member[]; isOpen: boolean } {
  const { host, method, handler } = entry;
  const designed = metadataOf<unknown[]>(PARAMETER_TYPES, host.prototype as object, method) ?? [];
  const found = argumentsOf(entry, kind).map((it) => membersOf(it, designed[it.index]));
  const byName = new Map(found.flatMap((members) => members ?? []).map((it) => [it.name, it]));

  type Documented = Parameter & { in: string; schema?: Partial<Parameter> };
  for (const parameter of metadataOf<Documented[]>(SWAGGER_PARAMETERS, handler) ?? []) {
    if (parameter.in !== kind || !parameter.name) continue;
    const member = memberOf({ ...parameter, ...parameter.schema });
    const type = member.type === ANY_VALUE ? byName.get(member.name)?.type : undefined;
    byName.set(member.name, { ...member, type: type ?? member.type });
  }
  if (kind === 'query') {
    for (const parameter of entry.queries.flatMap(({ parameters }) => parameters)) {
      byName.set(parameter.name, listingMember(parameter));
    }
  }
  const members = [...byName.values()].sort((a, b) => compareText(a.name, b.name));
  return { members, isOpen: found.includes(undefined) };
}

function groupOf(name: string, members: readonly Member[]): Member[] {
  if (members.length === 0) return [];
  return [{ name, type: objectSource(members), optional: members.every((it) => it.optional) }];
}

function paramsOf(entry: RouteEntry, path: readonly PathPart[]): Member[] {
  const { members } = declared(entry, 'path');
  const params = pathParameters(path).map(({ name, optional, wildcard }) => {
    const type = members.find((member) => member.name === name)?.type ?? ANY_VALUE;
    return { name, type: wildcard ? 'string' : type, optional };
  });
  return groupOf('params', params);
}

function queryOf(entry: RouteEntry): Member[] {
  const { members, isOpen } = declared(entry, 'query');
  const [query] = groupOf('query', members);
  if (!isOpen) return query ? [query] : [];
  const type = query ? `${query.type} & ${ANY_QUERY}` : ANY_QUERY;
  return [{ name: 'query', type, optional: query?.optional ?? true }];
}

/** `params` and `query`, as members of a generated method's argument. */
export function urlMembers(entry: RouteEntry, path: readonly PathPart[]): Member[] {
  return [...paramsOf(entry, path), ...queryOf(entry)];
}

/** Whether the handler takes Nest's own `@Body()`. */
export function takesPlainBody(entry: RouteEntry): boolean {
  return argumentsOf(entry, 'body').length > 0;
}
