// A list route often takes its filters as a DTO, with `@Query()`. A ValidationPipe with
// `forbidNonWhitelisted` would refuse `sort` and `page` there, though the route reads them.
import type { Type } from '@nestjs/common';
import type { UnknownRecord } from '../../support/json.js';
import { classParameters } from '../client-generator/class-parameters.js';
import { metadataOf, PARAMETER_TYPES, wholeQueryArguments } from '../nest-metadata.js';
import { concerns } from './query-reader.js';

/** Those of `names` that a method's `@Query()` DTO does not declare. None if it has no such DTO. */
export function unknownToQueryDto(host: Type, method: string, names: readonly string[]): string[] {
  const types = metadataOf<unknown[]>(PARAMETER_TYPES, host.prototype as object, method) ?? [];
  const declared = wholeQueryArguments(host, method).flatMap(({ index, schema }) => {
    const type = types[index];
    if (typeof type === 'function' && type !== Object) return [classParameters(type as Type)];
    // A schema asks for its own members by name, so it still finds them.
    return schema ? [[]] : [];
  });
  if (declared.length === 0) return [];
  return names.filter((name) => !declared.flat().some((it) => concerns(it.name, name)));
}

/**
 * Makes some names of `request.query` non-enumerable, until Nest has taken the handler's arguments
 * from the request, which it does in one go. It resolves when the query is whole again, so guards,
 * interceptors and the handler see all of it.
 */
export function hideWhileArgumentsAreRead(
  request: object,
  query: UnknownRecord,
  names: readonly string[],
): Promise<unknown> {
  const copy = { ...query };
  for (const key of Object.keys(copy)) {
    if (names.some((name) => concerns(key, name))) {
      Object.defineProperty(copy, key, { enumerable: false });
    }
  }
  // Express has a getter on the prototype, and Fastify a property of the request itself.
  const own = Object.getOwnPropertyDescriptor(request, 'query');
  Reflect.defineProperty(request, 'query', {
    value: copy,
    configurable: own?.configurable ?? true,
  });
  return Promise.resolve().then(() =>
    own ? Reflect.defineProperty(request, 'query', own) : Reflect.deleteProperty(request, 'query'),
  );
}
