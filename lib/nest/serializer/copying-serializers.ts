import { ClassSerializerInterceptor, type ExecutionContext } from '@nestjs/common';
import { metadataOf, SERIALIZE_OPTIONS } from '../nest-metadata.js';
import { classOf } from '../prototype-chain.js';

/** The options of class-transformer that matter only to a class with decorators. */
const CLASS_OPTIONS = [
  'groups',
  'version',
  'ignoreDecorators',
  'enableCircularCheck',
  'enableImplicitConversion',
  'exposeDefaultValues',
  'exposeUnsetFields',
];

function leavesPlainData(options: object = {}): boolean {
  return Object.keys(options).every((name) => CLASS_OPTIONS.includes(name));
}

/**
 * Whether an interceptor, given as a class or an instance, is Nest's own serializer and would only
 * copy the plain data that a view has written. A subclass may do anything.
 */
export function onlyCopies(interceptor: object, context: ExecutionContext): boolean {
  if (classOf(interceptor) !== ClassSerializerInterceptor) return false;
  const { defaultOptions } = interceptor as { defaultOptions?: object };
  const routeOptions =
    metadataOf<object>(SERIALIZE_OPTIONS, context.getHandler()) ??
    metadataOf<object>(SERIALIZE_OPTIONS, context.getClass());
  return leavesPlainData(defaultOptions) && leavesPlainData(routeOptions);
}
