import { branchesOf, branchOf, fieldsAfterTag } from '../../model/forms/branches.js';
import { writeCollection } from '../../model/leaves/collections.js';
import { heldKey, holdsOnlyKeys, isComplete } from '../../model/identity/identity-map.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { Mismatch, mismatch, tooDeep, within } from '../../support/mismatch.js';
import { computedValue, loadedValue } from '../../model/views/orm-values.js';
import {
  isKeyed,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../../model/views/view-tree.js';
import { tableFor } from '../../model/identity/document-table.js';
import type { WrittenEntities } from './written-entities.js';

/** Writes the roots of one document, one call each. */
export type RootWriter = (source: unknown, depth: number) => unknown;

export interface WriteStyle {
  /** Whether every repeat becomes a stub, or only one that closes a cycle. */
  readonly stubRepeats: boolean;
  readonly withMagic: boolean;
}

/**
 * The keyless objects that are being written, for detecting cycles. The list restarts at each
 * entity, because a cycle through an entity ends in a stub.
 */
type Trail = readonly (readonly [ViewNode, object])[];

function cycleError({ hidesKeys, domain }: ViewNode): Mismatch {
  const reason = hidesKeys
    ? 'NoKeys has no stubs (give the way back a view that ends there, or use Usual)'
    : `${domain.name} has no @Key`;
  return new Mismatch(`no cycle, since ${reason}`, 'a cycle');
}

/**
 * Whether an object has only its keys loaded, while the view needs more and `NoKeys` forbids a
 * stub.
 */
function lacksFields(node: ViewNode, source: UnknownRecord): boolean {
  if (!node.hidesKeys || !holdsOnlyKeys(source)) return false;
  return branchesOf(node).some((branch) => branch.fields.some((field) => !field.isKey));
}

function isNotLoaded({ type }: FieldModel, value: unknown): boolean {
  if (value === undefined) return true;
  return type.kind === 'view' && isObject(value) && lacksFields(type.node, value);
}

/**
 * The plain writer interprets the view tree. Generated code must match it, and it produces all the
 * errors.
 */
export function plainWriter(
  root: ViewNode,
  { withMagic }: WriteStyle,
  written: WrittenEntities,
): RootWriter {
  function writeValue(type: ValueType, value: unknown, depth: number, trail: Trail): unknown {
    if (type.kind === 'scalar') return type.scalar.write(value, depth);
    if (type.kind === 'view') return writeView(type.node, value, depth, trail);
    return writeCollection(type.kind, value, depth, (item, step) => {
      try {
        return writeValue(type.of, item, depth - 1, trail);
      } catch (error) {
        throw within(error, step);
      }
    });
  }

  function writeView(node: ViewNode, source: unknown, depth: number, trail: Trail): UnknownRecord {
    if (!isObject(source)) mismatch(`an object for ${node.name}`, source);
    if (depth < 1) tooDeep();
    if (node.choice) return writeView(branchOf(node, source), source, depth, trail);
    if (lacksFields(node, source)) {
      throw new Mismatch(
        `a loaded ${node.domain.name}, since NoKeys has no stubs (load it, or make its field optional)`,
        'only its keys',
      );
    }
    const form = isKeyed(node) && holdsOnlyKeys(source) ? node.stub : node;
    if (form !== node) written.noteGap(source);
    const view = written.under(form);
    view.check(source);
    if (form.keysOnly) return writeFields(form, source, depth, []);
    if (!isKeyed(node)) {
      if (trail.some(([view, object]) => view === node && object === source)) {
        throw cycleError(node);
      }
      return writeFields(node, source, depth, [...trail, [node, source]]);
    }
    const key = heldKey(node, source);
    // A bad key is reported when its field is written.
    if (isComplete(key) && view.isStub(tableFor(view.entities, key), key.at(-1), source)) {
      return writeView(node.stub, source, depth, trail);
    }
    view.open.push(source);
    const json = writeFields(node, source, depth, []);
    view.open.pop();
    return json;
  }

  function writeFields(
    node: ViewNode,
    source: UnknownRecord,
    depth: number,
    trail: Trail,
  ): UnknownRecord {
    const json: UnknownRecord = withMagic ? { $magic: 'applied' } : {};
    if (node.tag) json[node.tag.name] = node.tag.json;
    for (const field of fieldsAfterTag(node)) {
      try {
        const value = field.compute
          ? computedValue(field, written.under(node).computeSource(field, source), written.context)
          : loadedValue(field, source);
        if (!field.required && isNotLoaded(field, value)) {
          if (!node.hidesKeys) written.noteGap(source, field);
          continue;
        }
        json[field.name] =
          value === null && field.nullable ? null : writeValue(field.type, value, depth - 1, trail);
      } catch (error) {
        throw within(error, field.name);
      }
    }
    if (node.keysOnly) json.$keyOnly = true;
    return json;
  }

  return (source, depth) => writeView(root, source, depth, []);
}
