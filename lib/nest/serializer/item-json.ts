import { instanceToPlain, type ClassTransformOptions } from 'class-transformer';
import { hasTag, isObject, MAX_DEPTH, type UnknownRecord } from '../../support/json.js';
import { mismatch, tooDeep, within } from '../../support/mismatch.js';
import { CAN_SEE_RULES, exposedName, hasRules, hasValueRule, isRestricted } from './class-rules.js';
import { replacedByClass, type Replacer } from './replacer.js';

// With no view, an item is written as `JSON.stringify` would write it, with two exceptions. The
// decorators of class-transformer hold even where no serializer runs, so that `@Exclude()` never
// leaks. And a Set or a Map is written with its contents, not as `{}`.

function hasToJson(value: object): value is { toJSON(key: string): unknown } {
  return typeof (value as UnknownRecord).toJSON === 'function';
}

/** Options that apply to every object, and not just to those of a class with decorators. */
function appliesToEveryObject(options: ClassTransformOptions = {}): boolean {
  const { strategy, excludeExtraneousValues, excludePrefixes, enableCircularCheck } = options;
  return Boolean(
    strategy === 'excludeAll' ||
    excludeExtraneousValues ||
    excludePrefixes?.length ||
    enableCircularCheck ||
    options.targetMaps?.length,
  );
}

/**
 * Applies class-transformer's decorators to one object. A nested object that they do not change is
 * kept as it is, for `copy` to convert.
 */
function applyRules(
  source: UnknownRecord,
  options: ClassTransformOptions | undefined,
): UnknownRecord {
  const ruled = instanceToPlain(source, options) as UnknownRecord;
  for (const name of Object.keys(source)) {
    const isKept = Object.hasOwn(ruled, name) && typeof source[name] === 'object';
    if (isKept && !hasValueRule(source.constructor, name)) {
      ruled[name] = source[name];
    }
  }
  return ruled;
}

/** The result of `toJSON`, without what the class's decorators hide, and with what they mask. */
function restrict(
  json: UnknownRecord,
  source: UnknownRecord,
  options: ClassTransformOptions | undefined,
): UnknownRecord {
  const type = source.constructor;
  const ruled = instanceToPlain(source, options) as UnknownRecord;
  const members = Object.entries(json).flatMap(([name, value]) => {
    const exposed = exposedName(type, name);
    if (Object.hasOwn(ruled, exposed)) {
      return [[name, hasValueRule(type, name) ? ruled[exposed] : value]];
    }
    const isHidden = Object.hasOwn(source, name) || isRestricted(type, name);
    return isHidden ? [] : [[name, value]];
  });
  return Object.fromEntries(members) as UnknownRecord;
}

/** What JSON shows of an object: a list, its members or a primitive. */
function contentOf(source: object, key: string, options?: ClassTransformOptions): unknown {
  const hasDecorators = hasRules(source.constructor);
  if (hasToJson(source)) {
    const json = source.toJSON(key);
    return hasDecorators && isObject(json)
      ? restrict(json, source as UnknownRecord, options)
      : json;
  }
  if (hasTag(source, 'Set')) {
    return [...(source as Set<unknown>)];
  }
  if (hasTag(source, 'Map')) {
    return Object.fromEntries(source as Map<string, unknown>);
  }
  if (hasTag(source, 'Promise')) {
    mismatch('a JSON value', source);
  }
  return hasDecorators && isObject(source) ? applyRules(source, options) : source;
}

/** The settings that affect an item's JSON, apart from its own class. */
export interface ItemRules {
  /** The route's `@SerializeOptions()`, unless a serializer has applied them. */
  readonly transform?: ClassTransformOptions;
  /** Express's `json replacer`. */
  readonly replacer?: Replacer;
}

function shownOf(input: unknown, key: string, { transform }: ItemRules): unknown {
  return typeof input === 'object' && input ? contentOf(input, key, transform) : input;
}

/** The value to write for a member of `holder`. */
function memberOf(holder: object, key: string, member: unknown, rules: ItemRules): unknown {
  if (!rules.replacer) return member;
  const content = (): unknown => shownOf(member, key, rules);
  const value = isObject(member) && hasToJson(member) ? content() : member;
  const replaced = replacedByClass(rules.replacer, { holder, key, value, content });
  return replaced ? replaced.value : member;
}

function copy(input: unknown, key: string, depth: number, rules: ItemRules): unknown {
  const value = shownOf(input, key, rules);
  if (typeof value === 'bigint' && !hasToJson(Object(value) as object)) {
    mismatch('a JSON value', value);
  }
  if (typeof value !== 'object' || value === null) {
    // A function that was copied as a member named toJSON would be called.
    return typeof value === 'function' ? undefined : value;
  }
  if (depth < 1) {
    tooDeep();
  }
  const holder = hasToJson(input as object) ? value : (input as object);
  const copyMember = (member: unknown, step: string | number): unknown => {
    try {
      const name = String(step);
      return copy(memberOf(holder, name, member, rules), name, depth - 1, rules);
    } catch (error) {
      throw within(error, step);
    }
  };
  if (Array.isArray(value)) {
    return Array.from(value, copyMember);
  }
  const members = Object.entries(value).map(([name, member]) => [name, copyMember(member, name)]);
  return Object.fromEntries(members);
}

/** An item of a route with no view, as plain data for `JSON.stringify`. */
export function itemJson(item: unknown, rules: ItemRules): unknown {
  const { transform } = rules;
  const transformsAll = !CAN_SEE_RULES || appliesToEveryObject(transform);
  const source = transformsAll ? instanceToPlain(item, transform) : item;
  const json = copy(memberOf([source], '0', source, rules), '', MAX_DEPTH, rules);
  const isNull =
    json === undefined || json === null || (typeof json === 'number' && !isFinite(json));
  if (isNull || typeof json === 'symbol') {
    mismatch('an item whose JSON is not null, which marks the end of a load', item);
  }
  return json;
}
