// What class-transformer's `@Type()` makes of JSON. `plainToInstance` cannot serve here: it always
// runs the `@Transform()` functions too, so the rules would see other values than the handler gets.
import { readDate } from '../../model/leaves/dates.js';
import {
  hasToJson,
  isPrimitive,
  readPrimitive,
} from '../../model/leaves/instances/primitive-form.js';
import {
  declaredType,
  discriminatorOf,
  isDeclaredAsMap,
  isStorageShared,
  propertyOf,
} from '../../model/leaves/instances/transformer-metadata.js';
import { JSON_SCALAR } from '../../model/leaves/scalars.js';
import type { FieldModel, ValueType, ViewNode } from '../../model/views/view-tree.js';
import { asInstance, isPlainObject, type UnknownRecord } from '../../support/json.js';
import { isSequence } from './body-parts.js';
import { viewsBehind } from './field-rules.js';

/** A property of a class, which may have class-transformer's decorators. */
export interface Property {
  readonly owner: object;
  readonly name: string;
}

/** Whether a field is `Json`, or a collection of that. */
export function isJsonType(type: ValueType): boolean {
  if ('of' in type) return isJsonType(type.of);
  return type.kind === 'scalar' && type.scalar.typeName === JSON_SCALAR.typeName;
}

/** The places where a field's decorators may stand: its views, nearest first, and its domain class. */
export function propertiesOf({ view, domain }: ViewNode, { name, stored }: FieldModel): Property[] {
  const owners = new Set([...viewsBehind(view, name), domain]);
  return [...owners].flatMap((owner) =>
    [...new Set([name, stored])].map((name) => ({ owner, name })),
  );
}

/** The first of `propertiesOf()` that has a `@Type()`. */
export function typedProperty(
  node: ViewNode,
  field: FieldModel,
  holder: UnknownRecord,
): Property | undefined {
  if (!isStorageShared) return undefined;
  return propertiesOf(node, field).find(({ owner, name }) => declaredType(owner, name, holder));
}

/** The class that `@Type()` gives one value of a property, or one of its items. */
export function classOf(
  { owner, name }: Property,
  holder: UnknownRecord,
  item: unknown,
): object | undefined {
  const discriminator = discriminatorOf(owner, name);
  const label = discriminator && isPlainObject(item) ? item[discriminator.property] : undefined;
  const chosen = discriminator?.subTypes.find((it) => it.name === label)?.value;
  const type = chosen ?? declaredType(owner, name, holder);
  return typeof type === 'function' ? type : undefined;
}

/** Whether `@Type()` converts a primitive to this class, as in `@Type(() => Number)`. */
export function isConversion(type: unknown): type is (json: unknown) => unknown {
  return type === String || type === Number || type === Boolean;
}

/** A primitive that does not convert stays as it is, for the rules or the type check to refuse. */
function typedPrimitive(type: object, json: string | number | boolean): unknown {
  try {
    if (type === Date) return typeof json === 'number' ? new Date(json) : readDate(json);
    return hasToJson(type) ? readPrimitive(type, json) : json;
  } catch {
    return json;
  }
}

/** A member of the JSON must not replace a method that a rule calls. */
function isMethod(prototype: object | null, name: string): boolean {
  if (!prototype) return false;
  const own = Object.getOwnPropertyDescriptor(prototype, name);
  return own ? typeof own.value === 'function' : isMethod(Reflect.getPrototypeOf(prototype), name);
}

/**
 * Who gets the instance. Rules see the constructor's defaults, as under `ValidationPipe`. A
 * transform does not, or it would copy them into the body.
 */
type Purpose = 'rules' | 'transform';

function instanceOf(
  type: new () => UnknownRecord,
  json: UnknownRecord,
  purpose: Purpose,
): UnknownRecord {
  const members = new Map<string, unknown>();
  for (const [member, value] of Object.entries(json)) {
    const name = propertyOf(type, member);
    // The name that @Expose() gives wins over the property's own.
    if (name === member && members.has(name)) continue;
    if (name === '__proto__' || isMethod(type.prototype as object, name)) continue;
    members.set(name, withClasses({ owner: type, name }, json, value, purpose));
  }
  if (purpose === 'transform') return asInstance(type, Object.fromEntries(members));
  const instance = new type();
  // Unlike an assignment, `Reflect.set` does not throw on a getter with no setter.
  for (const [name, value] of members) Reflect.set(instance, name, value);
  return instance;
}

/** A copy of a property's JSON with the classes that `@Type()` names, at any depth. */
export function withClasses(
  property: Property,
  holder: UnknownRecord,
  json: unknown,
  purpose: Purpose,
): unknown {
  function typed(item: unknown): unknown {
    if (isSequence(item)) return [...item].map(typed);
    if (item instanceof Map) return new Map([...item].map(([key, it]) => [key, typed(it)]));
    const type = classOf(property, holder, item);
    // The handler gets the JSON itself, so a rule must not take "7" for a number.
    if (isConversion(type)) return purpose === 'transform' && isPrimitive(item) ? type(item) : item;
    if (type && isPrimitive(item)) return typedPrimitive(type, item);
    if (!type || type === Date || !isPlainObject(item)) return item;
    return instanceOf(type as new () => UnknownRecord, item, purpose);
  }
  if (!isDeclaredAsMap(property.owner, property.name) || !isPlainObject(json)) return typed(json);
  return new Map(Object.entries(json).map(([key, item]) => [key, typed(item)]));
}
