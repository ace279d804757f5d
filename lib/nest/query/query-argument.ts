import { createParamDecorator, type Type } from '@nestjs/common';
import { issuesError } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import { httpException } from '../http-errors.js';
import {
  hideType,
  parameterHost,
  routeArguments,
  setRouteArguments,
  takesArgumentAt,
} from '../nest-metadata.js';
import { declaredRoute, describeRoute, type RouteMetadata } from '../routes/route-metadata.js';
import { hideWhileArgumentsAreRead, unknownToQueryDto } from './query-dto.js';
import type { QueryReader, Refusal } from './query-reader.js';

/** What Nest keeps for a `@SortQuery()` or `@PageQuery()` parameter. */
class QueryArgument {
  /** @param hidden The names that the route's `@Query()` DTO must not see. */
  constructor(
    readonly reader: QueryReader,
    readonly hidden: readonly string[] = [],
  ) {}
}

function readQuery(reader: QueryReader, query: UnknownRecord): unknown {
  const refusals: Refusal[] = [];
  const value = reader.read(query, (refusal) => refusals.push(refusal));
  if (refusals.length === 0) return value;
  const issues = refusals.map(({ name, expected, found }) => ({
    path: `/${name}`,
    expected,
    found,
    message: `${name} must be ${expected}`,
  }));
  throw httpException(400, issuesError('INVALID_INPUT', 'Cannot read the query', issues));
}

const FromQuery = createParamDecorator(({ reader, hidden }: QueryArgument, context) => {
  const request = context.switchToHttp().getRequest<{ query?: UnknownRecord }>();
  const { query = {} } = request;
  if (hidden.length === 0) return readQuery(reader, query);
  return hideWhileArgumentsAreRead(request, query, hidden).then(() => readQuery(reader, query));
});

export function queryArgument(reader: QueryReader): ParameterDecorator {
  return (target, method, index) => {
    const queries = new Map(declaredRoute(target, method!)?.queries).set(index, reader);
    describeRoute(target, method!, { queries });
    hideType(target, method!, index);
    FromQuery(new QueryArgument(reader))(target, method, index);
  };
}

/**
 * Returns the readers of a method's `@SortQuery()` and `@PageQuery()` parameters, from left to
 * right. An override inherits them. If a mixin has copied the method and lost them, this puts them
 * back.
 */
export function restoreQueryParameters(
  host: Type,
  method: string,
  route: RouteMetadata | undefined,
): QueryReader[] {
  for (const [index, reader] of route?.queries ?? []) {
    if (takesArgumentAt(host, method, index)) continue;
    const target = { constructor: parameterHost(host, method) };
    FromQuery(new QueryArgument(reader))(target, method, index);
  }
  const all = routeArguments(host, method);
  const ours = Object.entries(all)
    .flatMap(([key, { index, data }]) =>
      data instanceof QueryArgument ? [{ key, index, reader: data.reader }] : [],
    )
    .sort((a, b) => a.index - b.index);
  if (ours.length === 0) return [];
  for (const { index } of ours) hideType(host.prototype as object, method, index);

  const readers = ours.map(({ reader }) => reader);
  const names = readers.flatMap(({ parameters }) => parameters.map(({ name }) => name));
  const hidden = unknownToQueryDto(host, method, names);
  if (hidden.length > 0) {
    // Nest reads the arguments in the order of these keys, and the DTO's must come after this one.
    const [{ key, reader }] = ours;
    const { [key]: first, ...others } = all;
    const hiding = { ...first, data: new QueryArgument(reader, hidden) };
    setRouteArguments(host, method, { [key]: hiding, ...others });
  }
  return readers;
}

/** The start-up errors of a route's `@SortQuery()` and `@PageQuery()` parameters. */
export function* queryProblems(
  readers: readonly QueryReader[],
  isHttp: boolean,
): Generator<string> {
  const owners = new Map<string, string>();
  for (const { decorator, parameters } of readers) {
    if (!isHttp) yield `${decorator} works only on an HTTP route of a controller, such as @Get().`;
    for (const { name } of parameters) {
      if (owners.has(name)) {
        yield `${owners.get(name)} and ${decorator} both read the query parameter ${name}. Give one of them another name.`;
      }
      owners.set(name, decorator);
    }
  }
}
