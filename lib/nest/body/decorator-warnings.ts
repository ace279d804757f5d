// Start-up warnings for the decorators of class-validator and class-transformer that a route with a
// view ignores. An application that relies on one would store or send wrong data.
import { RequestMethod } from '@nestjs/common';
import {
  isStorageShared,
  SHARE_STORAGE,
} from '../../model/leaves/instances/transformer-metadata.js';
import type { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf } from '../../model/views/view-or-list.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { DtoKitError } from '../../support/errors.js';
import { HTTP_METHOD, metadataOf, SERIALIZE_OPTIONS } from '../nest-metadata.js';
import type { RouteEntry } from '../routes/route-catalog.js';
import { viewsOf, type RouteView } from '../routes/view-choice.js';
import {
  defaultsOutsideFields,
  fieldsSentUnchanged,
  fieldsWithRules,
  fieldsWithTransforms,
  inputTransforms,
  jsonWithExclusionsOrDefaults,
  renamedFields,
  rulesOutsideFields,
  untypedNesting,
} from './decorator-survey.js';
import { runsRules, type DtoBodyOptions } from './dto-body.options.js';
import { probeTransformer } from './transformer-probe.js';

/** The fields that a warning is about, if any, and its text for them. */
type Finding = readonly [fields: readonly string[], text: (fields: string) => string];

function* bodyFindings(
  entry: RouteEntry,
  roots: ViewNode[],
  options: DtoBodyOptions,
): Generator<Finding> {
  const { validate, transform, partial, groups } = options;
  if (runsRules(options)) {
    yield [
      rulesOutsideFields(roots),
      (it) =>
        `@DtoBody() skips the class-validator rules of ${it}, which the view does not have as a field. Add @Field(), or move the rule to a field.`,
    ];
    yield [
      untypedNesting(roots),
      (it) => `@ValidateNested() on ${it} has no class to take rules from. Add @Type(() => Class).`,
    ];
  } else if (validate === undefined) {
    yield [
      fieldsWithRules(roots),
      (it) =>
        `@DtoBody() skips the class-validator rules of ${it}. Give it a mode or validate: true to run them, or validate: false if that is meant.`,
    ];
  }
  if (transform === undefined) {
    yield [
      fieldsWithTransforms(roots, groups),
      (it) =>
        `@DtoBody() skips the @Transform() functions of ${it}. Give it transform: true to run them, or transform: false if that is meant.`,
    ];
    yield [
      jsonWithExclusionsOrDefaults(roots),
      (it) =>
        `@DtoBody() takes ${it} as it was sent, and does not apply the @Exclude() or the defaults of the class in @Type(). Give it transform: true to apply them, or transform: false if that is meant.`,
    ];
  }
  yield [
    renamedFields(roots),
    (it) =>
      `@DtoBody() reads ${it} by the field's name, and not by the one in @Expose({ name }). Rename the field, and map it with @ActualProperty().`,
  ];
  const method = metadataOf<RequestMethod>(HTTP_METHOD, entry.handler);
  if (partial && (method === RequestMethod.PATCH || method === RequestMethod.PUT)) {
    yield [
      defaultsOutsideFields(roots),
      (it) =>
        `with partial: true, the body holds the constructor's defaults for ${it}, and saving it would overwrite the stored values. Use mode: 'patch' instead.`,
    ];
  }
}

/** Whether `@SerializeOptions()` makes the serializer rebuild or empty the plain data of a view. */
function reshapesOutput({ handler, host }: RouteEntry): boolean {
  type Options = { type?: unknown; strategy?: string; excludeExtraneousValues?: boolean };
  const options =
    metadataOf<Options>(SERIALIZE_OPTIONS, handler) ?? metadataOf<Options>(SERIALIZE_OPTIONS, host);
  return (
    !!(options?.type ?? options?.excludeExtraneousValues) || options?.strategy === 'excludeAll'
  );
}

/**
 * Throws if a route needs class-transformer's decorators, and a bundle with two builds of that
 * package has made them unreadable.
 */
function refuseUnsharedStorage(
  { name }: RouteEntry,
  roots: ViewNode[],
  options: DtoBodyOptions,
): void {
  if (isStorageShared) return;
  if (!options.transform && !(runsRules(options) && untypedNesting(roots).length > 0)) return;
  throw new DtoKitError(
    'INVALID_ROUTE',
    `${name}: this bundle holds two builds of class-transformer, so @DtoBody() cannot read @Transform() or @Type(). ${SHARE_STORAGE}.`,
  );
}

/** A warning for each decorator that a route ignores. It throws if the decorators cannot be read. */
export function* decoratorWarnings(
  entries: readonly RouteEntry[],
  registry: ViewRegistry,
): Generator<string> {
  if (entries.length > 0) probeTransformer();
  const rootsOf = (view: RouteView | undefined): ViewNode[] =>
    view ? viewsOf(view).map((it) => registry.node(itemViewOf(it))) : [];
  const forBodies = inputTransforms(
    entries.flatMap(({ bodies }) => bodies.flatMap(({ view }) => rootsOf(view))),
  );
  for (const entry of entries) {
    const findings: Finding[] = [];
    for (const { view, options } of entry.bodies) {
      refuseUnsharedStorage(entry, rootsOf(view), options);
      findings.push(...bodyFindings(entry, rootsOf(view), options));
    }
    const written = rootsOf(entry.response?.view ?? entry.partial?.options.view);
    findings.push([
      fieldsSentUnchanged(written, forBodies),
      (it) =>
        `the view sends ${it} unchanged, since @Exclude() and @Transform() do not apply to it. Leave the field out of the view, or give it compute.`,
    ]);
    for (const [fields, text] of findings) {
      if (fields.length > 0) yield `${entry.name}: ${text(fields.join(', '))}`;
    }
    if (written.length > 0 && reshapesOutput(entry)) {
      yield `${entry.name}: @SerializeOptions() applies to what the view has written, and may drop or change its fields. Remove it from this route.`;
    }
  }
}
