export { DtoBuilder } from './builder/dto-builder.js';
export type { ColumnMap } from './builder/dto-builder.js';
export { After, Before, Path, Shutdown, Startup } from './builder/paths/helper.js';
export type { ValueHandler, ValueRequest } from './builder/paths/value-request.js';
export type { BuildOptions } from './builder/paths/walk.js';
export type { Selection } from './builder/selection.js';
export { DtoConverter } from './converter/dto-converter.js';
export { KeysProcessing } from './converter/options.js';
export type {
  ReadListOptions,
  ReadListResult,
  ReadOptions,
  WriteOptions,
} from './converter/options.js';
export { createConverter, createDtoKit } from './create-dto-kit.js';
export type { DtoKit } from './create-dto-kit.js';
export {
  ChunkPartialLoader,
  ChunkResultPartialLoader,
  ResultPartialLoader,
} from './loader/collecting-loaders.js';
export { PartialLoader } from './loader/partial-loader.js';
export { IntersectionView, OmitView, oneOf, PickView } from './model/views/composition.js';
export { ActualProperty, Field, Key } from './model/views/decorators.js';
export { DtoKitError } from './support/errors.js';
export type { DtoIssue, DtoKitErrorCode } from './support/errors.js';
export { DateOnly, enumOf, Json, leaf, mapOf, setOf } from './model/views/field-types.js';
export type { LeafCodec, Ref, TypeOf } from './model/views/field-types.js';
export type { FieldOptions } from './model/views/metadata.js';
export { IdentityMap } from './model/identity/identity-map.js';
export type { JsonValue } from './support/json.js';
export type { Page, PageRequest, Sort } from './support/listing.js';
export { PageOf } from './model/views/page-of.js';
export type { ViewRegistration } from './model/views/registration.js';
export type { Coerced, Computed } from './model/views/source-types.js';
export { PartialLoaderState } from './protocol/states.js';
