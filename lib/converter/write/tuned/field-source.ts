import { isDate } from '../../../model/leaves/inline-checks.js';
import { quote, type Refer } from '../../../support/codegen.js';
import { PLACEHOLDER } from '../../../model/identity/identity-map.js';
import { unwrap } from '../../../model/views/orm-values.js';
import { valueOf, type FieldModel } from '../../../model/views/view-tree.js';

// The source with which generated code reads fields from domain objects.

/** Returns source that declares `variable` as the `loadedValue` of a field of `object`. */
export function loadSource(
  field: FieldModel,
  object: string,
  variable: string,
  ref: Refer,
): string {
  const { type, fallback, stored } = field;
  const read = fallback
    ? `${ref(valueOf)}(${ref(field)}, ${object})`
    : `${object}[${quote(stored)}]`;
  // These types need no unwrapping here. An ORM's wrapper fails their type check, and the plain
  // writer then unwraps it.
  if (type.kind === 'scalar' && (type.scalar.primitive || isDate(type.scalar))) {
    return `const ${variable} = ${read};`;
  }
  return `let ${variable} = ${read};
    if (typeof ${variable} === "object" && ${variable} !== null && (${variable}.isInitialized || ${variable}.then)) {
      ${variable} = ${ref(unwrap)}(${ref(field)}, ${variable});
    }`;
}

/**
 * Returns `holdsOnlyKeys` as inline source, so that V8's inline caches see only one view's classes.
 */
export function onlyKeysSource(object: string, ref: Refer): string {
  return `(${object}[${ref(PLACEHOLDER)}] === true || ${object}.__helper?.__initialized === false
    || ${object}._bsontype === "ObjectId")`;
}
