// What happens to a body before its types are checked: the fields' transforms run, and a form's text
// becomes JSON. A transform gets the text as it was sent, since `value === 'true'` must keep working.
import { spellingsOf } from '../../converter/read/plain-checker.js';
import type { Scalar } from '../../model/leaves/scalars.js';
import type { FieldModel, ValueType, ViewNode } from '../../model/views/view-tree.js';
import { describe } from '../../support/errors.js';
import { isObject, isPlainObject, MAX_DEPTH, type UnknownRecord } from '../../support/json.js';
import { Mismatch } from '../../support/mismatch.js';
import { isSequence } from './body-parts.js';
import { isJsonType, typedProperty, withClasses } from './declared-types.js';
import type { DtoBodyOptions } from './dto-body.options.js';
import { asJson, fieldTransformsOf, runTransforms, transformJson } from './field-transforms.js';
import {
  booleanOf,
  emptyInputOf,
  isBrokenJson,
  itemsIn,
  jsonPart,
  leafOf,
  numberedEntries,
} from './form-fields.js';

/** The conversions that a value still needs. */
interface Pass {
  /** Whether the value is a form's text. The values inside a JSON part of a form are not. */
  readonly isText: boolean;
  readonly runsTransforms: boolean;
  /** Whether a transform made it, so that it may be a Date, a Set or an instance already. */
  readonly mayBeDecoded: boolean;
  /** The levels that may still be nested. The type check refuses what lies deeper. */
  readonly depth: number;
  readonly isRoot: boolean;
}

function attempt(work: () => unknown): unknown {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/**
 * Creates a field's value objects before its transform runs, as `@Type()` does in
 * class-transformer.
 */
function withValueObjects(type: ValueType, json: unknown, depth: number): unknown {
  if (type.kind === 'scalar') return type.scalar.read(json, depth);
  if (type.kind === 'view' || !Array.isArray(json)) return json;
  return json.map((item) => withValueObjects(type.of, item, depth - 1));
}

function holdsOpaqueLeaves(type: ValueType): boolean {
  if ('of' in type) return holdsOpaqueLeaves(type.of);
  return type.kind === 'scalar' && !!type.scalar.opaque && !isJsonType(type);
}

function branchOfInput(
  { choice }: ViewNode,
  json: UnknownRecord,
  isText: boolean,
): ViewNode | undefined {
  return choice?.branches.find((branch) => {
    const [member] = spellingsOf(branch, json, branch.tag.name);
    return json[member] === branch.tag.json || (isText && json[member] === String(branch.tag.json));
  });
}

function mapValues(object: object, change: (item: unknown) => unknown): UnknownRecord {
  return Object.fromEntries(Object.entries(object).map(([key, item]) => [key, change(item)]));
}

/**
 * Prepares one body for the type check. A leaf that is already known to be wrong becomes a
 * `Mismatch`.
 */
export class BodyInput {
  /** What the transforms threw. Their fields keep the value that was sent. */
  readonly errors: unknown[] = [];
  /** The value objects that transforms gave. Reading one again would run its own transforms twice. */
  readonly decoded = new Set<unknown>();

  constructor(private readonly options: DtoBodyOptions) {}

  prepare(type: ValueType, json: unknown, isText: boolean): unknown {
    const { transform: runsTransforms = false, maxDepth: depth = MAX_DEPTH } = this.options;
    return this.#value(type, json, {
      isText,
      runsTransforms,
      mayBeDecoded: false,
      depth,
      isRoot: true,
    });
  }

  #value(type: ValueType, value: unknown, pass: Pass): unknown {
    if (value === undefined || value === null || value instanceof Mismatch) return value;
    if (pass.isText && typeof value === 'string') {
      const json = jsonPart(type, value);
      if (json !== undefined) return this.#value(type, json, { ...pass, isText: false });
      if (isBrokenJson(type, value)) return new Mismatch('valid JSON', describe(value));
      if (type.kind === 'scalar') return leafOf(type.scalar, value);
    }
    if (type.kind === 'scalar') return pass.mayBeDecoded ? this.#leafAsJson(type, value) : value;
    if (pass.depth < 1) return value;
    const below = { ...pass, depth: pass.depth - 1 };
    if (type.kind === 'view') {
      return isObject(value) ? this.#object(type.node, value, below) : value;
    }
    const itemOf = (item: unknown): unknown => this.#value(type.of, item, below);
    if (type.kind === 'map') {
      if (pass.isText && Array.isArray(value)) {
        const numbered = numberedEntries(value);
        return numbered ? mapValues(numbered, itemOf) : value;
      }
      const entries: unknown = value instanceof Map ? Object.fromEntries(value) : value;
      return isPlainObject(entries) ? mapValues(entries, itemOf) : value;
    }
    const isWholeForm = pass.isRoot && this.options.from === undefined;
    if (pass.isText && !isWholeForm && !(value instanceof Set)) return itemsIn(value).map(itemOf);
    return isSequence(value) ? [...value].map(itemOf) : value;
  }

  /**
   * Turns what a transform returned for a leaf, such as a Date, back into JSON for the type check.
   */
  #leafAsJson(type: ValueType & { scalar: Scalar }, value: unknown): unknown {
    if (isJsonType(type)) return attempt(() => asJson(value)) ?? value;
    const { scalar } = type;
    const isInstance = isObject(value) && !isPlainObject(value);
    if (!isInstance && scalar.opaque) return value;
    if (!isInstance && attempt(() => scalar.read(value, MAX_DEPTH)) !== undefined) return value;
    const json = attempt(() => scalar.write(value, MAX_DEPTH));
    if (json === undefined || !scalar.opaque) return json ?? value;
    this.decoded.add(value);
    return value;
  }

  #object(declared: ViewNode, json: UnknownRecord, pass: Pass): UnknownRecord {
    const node = declared.choice ? branchOfInput(declared, json, pass.isText) : declared;
    if (!node) return json;
    const result = { ...json };
    if (node.tag) result[spellingsOf(node, json, node.tag.name)[0]] = node.tag.json;
    if (pass.isText && typeof json.$keyOnly === 'string') {
      result.$keyOnly = booleanOf(json.$keyOnly);
    }
    const below = { ...pass, isRoot: false };
    for (const field of node.fields) {
      if (!field.assigned || (field.isKey && pass.isRoot && this.options.mode)) continue;
      const members = spellingsOf(node, json, field.name);
      if (members.length === 0 && this.#mayDefault(node, field, json, pass)) {
        members.push(field.name);
      }
      for (const member of members) {
        result[member] = this.#field(node, field, json, json[member], below);
        if (result[member] === undefined) delete result[member];
      }
    }
    return result;
  }

  /** A default must not get into a patch or a reference, where it would overwrite a stored value. */
  #mayDefault(node: ViewNode, field: FieldModel, json: UnknownRecord, pass: Pass): boolean {
    const { mode, partial, groups } = this.options;
    if (!pass.runsTransforms || mode === 'patch' || partial) return false;
    if (!fieldTransformsOf(node, groups).get(field)?.runsIfAbsent) return false;
    const isSent = ({ name }: FieldModel): boolean => spellingsOf(node, json, name).length > 0;
    const isReference =
      node.keyParts.length > 0 && node.fields.every((it) => isSent(it) === it.isKey);
    return pass.isRoot || !isReference;
  }

  #field(
    node: ViewNode,
    field: FieldModel,
    holder: UnknownRecord,
    sent: unknown,
    pass: Pass,
  ): unknown {
    if (!pass.runsTransforms) return this.#converted(field, sent, pass);
    try {
      return this.#transformed(node, field, holder, sent, pass);
    } catch (error) {
      this.errors.push(error);
      return this.#converted(field, sent, { ...pass, runsTransforms: false });
    }
  }

  #converted(field: FieldModel, value: unknown, pass: Pass): unknown {
    return pass.isText && value === '' ? emptyInputOf(field) : this.#value(field.type, value, pass);
  }

  /** As in class-transformer, the transforms inside a value run before those of its field. */
  #transformed(
    node: ViewNode,
    field: FieldModel,
    holder: UnknownRecord,
    sent: unknown,
    pass: Pass,
  ): unknown {
    const { groups } = this.options;
    const typed = typedProperty(node, field, holder);
    const withInner = (value: unknown, current: Pass): unknown => {
      const converted = this.#converted(field, value, current);
      if (!typed || !isJsonType(field.type)) return converted;
      const inJson = (json: unknown): unknown =>
        transformJson(typed, holder, json, pass.depth, groups);
      const isMap = field.type.kind === 'map' && isPlainObject(converted);
      return isMap ? mapValues(converted, inJson) : inJson(converted);
    };
    const transforms = fieldTransformsOf(node, groups).get(field)?.transforms;
    if (!transforms) return withInner(sent, pass);

    const hasInside = isObject(sent) || (Array.isArray(sent) && sent.some(isObject));
    let input = hasInside ? withInner(sent, pass) : sent;
    if (typed) {
      input =
        hasInside && holdsOpaqueLeaves(field.type)
          ? withValueObjects(field.type, input, pass.depth)
          : withClasses(typed, holder, input, 'transform');
    }
    const output = runTransforms(transforms, input, field.name, holder, groups);
    const after = { ...pass, mayBeDecoded: true };
    // The transform may have parsed text into plain objects, whose own transforms have not run yet.
    const isUntouched =
      !hasInside && [output].flat().every((it) => !isObject(it) || isPlainObject(it));
    return isUntouched
      ? withInner(output, after)
      : this.#converted(field, output, { ...after, runsTransforms: false });
  }
}
