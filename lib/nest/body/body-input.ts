// Before a form's types are checked, its text becomes JSON.
import { spellingsOf } from '../../converter/read/plain-checker.js';
import type { FieldModel, ValueType, ViewNode } from '../../model/views/view-tree.js';
import { describe } from '../../support/errors.js';
import { isObject, isPlainObject, MAX_DEPTH, type Bag } from '../../support/json.js';
import { Mismatch } from '../../support/mismatch.js';
import { isSequence } from './body-parts.js';
import type { DtoBodyOptions } from './dto-body.options.js';
import { booleanOf, emptyInputOf, isBrokenJson, itemsIn, jsonPart, leafOf } from './form-fields.js';

/** What is still to be done to a value. */
interface Pass {
  /** Whether it is a form's text. What a JSON part holds is not. */
  readonly isText: boolean;
  /** The levels that may still be nested. The type check refuses what lies deeper. */
  readonly depth: number;
  readonly isRoot: boolean;
}

function branchOfInput({ choice }: ViewNode, json: Bag, isText: boolean): ViewNode | undefined {
  return choice?.branches.find((branch) => {
    const [member] = spellingsOf(branch, json, branch.tag.name);
    return json[member] === branch.tag.json || (isText && json[member] === String(branch.tag.json));
  });
}

function mapValues(object: object, change: (item: unknown) => unknown): Bag {
  return Object.fromEntries(Object.entries(object).map(([key, item]) => [key, change(item)]));
}

/** Makes the input for the type check of one body. A leaf that is known to be wrong is a `Mismatch`. */
export class BodyInput {
  constructor(private readonly options: DtoBodyOptions) {}

  prepare(type: ValueType, json: unknown, isText: boolean): unknown {
    const { maxDepth: depth = MAX_DEPTH } = this.options;
    return this.#value(type, json, {
      isText,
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
    if (type.kind === 'scalar') return value;
    if (pass.depth < 1) return value;
    const below = { ...pass, depth: pass.depth - 1 };
    if (type.kind === 'view') {
      return isObject(value) ? this.#object(type.node, value, below) : value;
    }
    const itemOf = (item: unknown): unknown => this.#value(type.of, item, below);
    if (type.kind === 'map') {
      const entries: unknown = value instanceof Map ? Object.fromEntries(value) : value;
      return isPlainObject(entries) ? mapValues(entries, itemOf) : value;
    }
    const isWholeForm = pass.isRoot && this.options.from === undefined;
    if (pass.isText && !isWholeForm && !(value instanceof Set)) return itemsIn(value).map(itemOf);
    return isSequence(value) ? [...value].map(itemOf) : value;
  }

  #object(declared: ViewNode, json: Bag, pass: Pass): Bag {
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
      for (const member of members) {
        result[member] = this.#converted(field, json[member], below);
        if (result[member] === undefined) delete result[member];
      }
    }
    return result;
  }

  #converted(field: FieldModel, value: unknown, pass: Pass): unknown {
    return pass.isText && value === '' ? emptyInputOf(field) : this.#value(field.type, value, pass);
  }
}
