// Runs class-transformer's `@Transform()` functions, with the arguments that `ValidationPipe` gives.
import { TransformationType } from 'class-transformer';
import { writeDate } from '../../model/leaves/dates.js';
import { isPrimitive, primitiveOf } from '../../model/leaves/instances/primitive-form.js';
import {
  excludedFromInput,
  excludesAll,
  exposedToInput,
  isDeclaredAsMap,
  propertyOf,
  transformsOf,
  type TransformDecorator,
} from '../../model/leaves/instances/transformer-metadata.js';
import type { FieldModel, ViewNode } from '../../model/views/view-tree.js';
import {
  copyJson,
  hasTag,
  isObject,
  isPlainObject,
  MAX_DEPTH,
  type UnknownRecord,
} from '../../support/json.js';
import { tooDeep } from '../../support/mismatch.js';
import {
  classOf,
  isConversion,
  propertiesOf,
  withClasses,
  type Property,
} from './declared-types.js';
import { perNodeAndGroups } from './field-rules.js';
import type { Groups } from './rule-metadata.js';

export interface FieldTransforms {
  /** The domain class's come first, as a parent class's do. */
  readonly transforms: readonly TransformDecorator[];
  /** Whether the field has `@Expose()`, so that its transforms may give it a default. */
  readonly runsIfAbsent: boolean;
}

/** The `@Transform()` decorators that run when a property is read under a route's groups. */
export function inputTransformsOf({ owner, name }: Property, groups: Groups): TransformDecorator[] {
  return transformsOf(owner, name, TransformationType.PLAIN_TO_CLASS, groups);
}

function findTransforms(node: ViewNode, groups: Groups): Map<FieldModel, FieldTransforms> {
  const byField = new Map<FieldModel, FieldTransforms>();
  for (const field of node.fields.filter(({ computed }) => !computed)) {
    const properties = propertiesOf(node, field).reverse();
    const transforms = new Set(properties.flatMap((it) => inputTransformsOf(it, groups)));
    const runsIfAbsent = properties.some(({ owner, name }) => exposedToInput(owner).includes(name));
    if (transforms.size > 0) byField.set(field, { transforms: [...transforms], runsIfAbsent });
  }
  return byField;
}

/** The fields of a view that a body can set and that have transforms under the given groups. */
export const fieldTransformsOf = perNodeAndGroups(findTransforms);

/** Whether `@Exclude()`, on a property or on its class, keeps the property from being read. */
function isExcluded({ owner, name }: Property): boolean {
  if (excludedFromInput(owner).includes(name)) return true;
  return excludesAll(owner) && !exposedToInput(owner).includes(name);
}

/** The values that a class's constructor gives its properties. */
export function defaultsOf(type: object): [name: string, value: unknown][] {
  return Object.entries(new (type as new () => UnknownRecord)()).filter(
    ([, value]) => value !== undefined && typeof value !== 'function',
  );
}

export function runTransforms(
  transforms: readonly TransformDecorator[],
  input: unknown,
  key: string,
  source: UnknownRecord,
  groups: Groups,
): unknown {
  const type = TransformationType.PLAIN_TO_CLASS;
  const options = groups ? { groups: [...groups] } : {};
  return transforms.reduce(
    (value, { transformFn }) => transformFn({ value, key, obj: source, type, options }),
    input,
  );
}

/** The JSON of what a transform gave, which may hold dates and instances. */
export function asJson(value: unknown): unknown {
  if (value === undefined) return undefined;
  return copyJson(value, MAX_DEPTH, (item) => {
    if (hasTag(item, 'Date')) return writeDate(item);
    if (item instanceof Set) return [...item];
    if (item instanceof Map) return Object.fromEntries(item);
    return isObject(item) ? (primitiveOf(item) ?? { ...item }) : item;
  });
}

/**
 * Applies the classes that `@Type()` names inside a `Json` field: their transforms, `@Exclude()` and
 * defaults. The result is still JSON.
 */
export function transformJson(
  property: Property,
  holder: UnknownRecord,
  json: unknown,
  depth: number,
  groups: Groups,
): unknown {
  function transformed(item: unknown, levels: number): unknown {
    if (isPrimitive(item)) {
      const type = classOf(property, holder, item);
      const converted = isConversion(type) ? type(item) : item;
      return isPrimitive(converted) ? converted : item;
    }
    if (typeof item !== 'object' || item === null) return item;
    if (levels < 1) tooDeep();
    if (Array.isArray(item)) return item.map((it) => transformed(it, levels - 1));
    const owner = classOf(property, holder, item);
    if (!owner || owner === Date || isConversion(owner) || !isPlainObject(item)) return item;
    const absent = exposedToInput(owner).filter(
      (name) => !Object.keys(item).some((member) => propertyOf(owner, member) === name),
    );
    const members = [...Object.keys(item), ...absent].map((member): [string, unknown] => {
      const inner = { owner, name: propertyOf(owner, member) };
      if (isExcluded(inner)) return [member, undefined];
      const value = transformJson(inner, item, item[member], levels - 1, groups);
      const transforms = inputTransformsOf(inner, groups);
      if (transforms.length === 0) return [member, value];
      const input = withClasses(inner, item, value, 'transform');
      return [member, asJson(runTransforms(transforms, input, inner.name, item, groups))];
    });
    const kept = members.filter(([, value]) => value !== undefined);
    const filled = new Set(kept.map(([member]) => propertyOf(owner, member)));
    const defaults = defaultsOf(owner).filter(([name]) => !filled.has(name));
    return Object.fromEntries([...kept, ...defaults.map(([name, it]) => [name, asJson(it)])]);
  }
  if (!isDeclaredAsMap(property.owner, property.name) || !isPlainObject(json)) {
    return transformed(json, depth);
  }
  const entries = Object.entries(json).map(([key, item]) => [key, transformed(item, depth - 1)]);
  return Object.fromEntries(entries);
}
