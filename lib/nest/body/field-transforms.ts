// Runs class-transformer's `@Transform()` functions, with the arguments that `ValidationPipe` gives.
import { TransformationType } from 'class-transformer';
import { writeDate } from '../../model/leaves/dates.js';
import { isPrimitive, primitiveOf } from '../../model/leaves/instances/primitive-form.js';
import {
  exposedToInput,
  isDeclaredAsMap,
  propertyOf,
  transformsOf,
  type TransformDecorator,
} from '../../model/leaves/instances/transformer-metadata.js';
import { perNode, type FieldModel, type ViewNode } from '../../model/views/view-tree.js';
import {
  copyJson,
  hasTag,
  isObject,
  isPlainObject,
  MAX_DEPTH,
  type Bag,
} from '../../support/json.js';
import { tooDeep } from '../../support/mismatch.js';
import {
  classOf,
  isConversion,
  propertiesOf,
  withClasses,
  type Property,
} from './declared-types.js';

export interface FieldTransforms {
  /** The domain class's come first, as a parent class's do. */
  readonly transforms: readonly TransformDecorator[];
  /** Whether the field has `@Expose()`, so that its transforms may give it a default. */
  readonly runsIfAbsent: boolean;
}

/** The fields of a view that a body can set and that have transforms. */
export const fieldTransformsOf = perNode((node: ViewNode) => {
  const byField = new Map<FieldModel, FieldTransforms>();
  for (const field of node.fields.filter(({ computed }) => !computed)) {
    const properties = propertiesOf(node, field).reverse();
    const transforms = new Set(properties.flatMap(({ owner, name }) => transformsOf(owner, name)));
    const runsIfAbsent = properties.some(({ owner, name }) => exposedToInput(owner).includes(name));
    if (transforms.size > 0) byField.set(field, { transforms: [...transforms], runsIfAbsent });
  }
  return byField;
});

export function runTransforms(
  transforms: readonly TransformDecorator[],
  input: unknown,
  key: string,
  source: Bag,
): unknown {
  const type = TransformationType.PLAIN_TO_CLASS;
  return transforms.reduce(
    (value, { transformFn }) => transformFn({ value, key, obj: source, type, options: {} }),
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

/** Runs the transforms of the classes that `@Type()` names inside a `Json` field. The result is JSON. */
export function transformJson(
  property: Property,
  holder: Bag,
  json: unknown,
  depth: number,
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
    if (!owner || !isPlainObject(item)) return item;
    const absent = exposedToInput(owner).filter(
      (name) => !Object.keys(item).some((member) => propertyOf(owner, member) === name),
    );
    const members = [...Object.keys(item), ...absent].map((member) => {
      const inner = { owner, name: propertyOf(owner, member) };
      const value = transformJson(inner, item, item[member], levels - 1);
      const transforms = transformsOf(owner, inner.name);
      if (transforms.length === 0) return [member, value];
      const input = withClasses(inner, item, value, 'transform');
      return [member, asJson(runTransforms(transforms, input, inner.name, item))];
    });
    return Object.fromEntries(members.filter(([, value]) => value !== undefined));
  }
  if (!isDeclaredAsMap(property.owner, property.name) || !isPlainObject(json)) {
    return transformed(json, depth);
  }
  const entries = Object.entries(json).map(([key, item]) => [key, transformed(item, depth - 1)]);
  return Object.fromEntries(entries);
}
