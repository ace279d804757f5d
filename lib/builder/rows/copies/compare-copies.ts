import { isSameKey } from '../../../model/identity/counterparts.js';
import { sameLeaf } from '../../../model/identity/same-leaf.js';
import { FULLER, quickVerdict } from '../../../model/identity/verdict.js';
import {
  isKeyed,
  valueOf,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../../../model/views/view-tree.js';
import type { UnknownRecord } from '../../../support/json.js';
import { storedFields } from '../../stored-fields.js';
import type { CollectionType } from '../planning/cell-converters.js';
import { Copy, itemsOf, JoinedItems, keyOf, nodeOf } from './copy.js';

/**
 * Returns a hash-like primitive that is the same for equal items, and for copies of one entity.
 * Different items may get the same label too.
 */
export function labelOf(type: ValueType, item: unknown): unknown {
  if (item === null || item === undefined) return undefined;
  if ('of' in type) {
    return type.kind === 'list'
      ? itemsOf(item)
          .map((it) => labelOf(type.of, it))
          .join()
      : undefined;
  }
  if (type.kind === 'scalar') return type.scalar.atom ? type.scalar.atom(item) : item;
  const node = nodeOf(type.node, item);
  const key = isKeyed(node) ? keyOf(node, item) : requiredLabels(node, item);
  if (node.tag) return [node.id, ...key].join();
  return key.length === 1 ? key[0] : key.join();
}

/** A keyless item is labelled by its required fields, since every copy of it has those. */
function requiredLabels(node: ViewNode, item: unknown): unknown[] {
  return storedFields(node).map((field, slot) =>
    field.required && !('of' in field.type)
      ? labelOf(field.type, fieldValue(item, field, slot))
      : '',
  );
}

/**
 * Returns the items of `later`, each at the index of the matching item in `earlier`.
 *
 * Rows need other rules than `pairItems`. A list from one cell is matched by index, because sharing
 * one object would lose the second order. Joined items come in any order, so even keyless ones are
 * matched by their values.
 */
export function lineUp(type: CollectionType, earlier: unknown, later: unknown): readonly unknown[] {
  if (type.kind === 'map') {
    const names = [...(earlier as Map<string, unknown>).keys()];
    return names.map((name) => (later as Map<string, unknown>).get(name));
  }
  // SQL does not promise the same order for the rows of a join each time.
  const isJoined = earlier instanceof JoinedItems || later instanceof JoinedItems;
  if (type.kind === 'list' && !isJoined) return itemsOf(later);

  const byLabel = new Map<unknown, unknown[]>();
  for (const item of itemsOf(later)) {
    const label = labelOf(type.of, item);
    const alike = byLabel.get(label);
    if (alike) alike.push(item);
    else byLabel.set(label, [item]);
  }
  return itemsOf(earlier).map((item) => byLabel.get(labelOf(type.of, item))?.shift());
}

function fieldValue(entity: unknown, field: FieldModel, slot: number): unknown {
  return entity instanceof Copy ? entity.values[slot] : valueOf(field, entity as UnknownRecord);
}

/** Compares a later copy from the rows with an earlier one, at every depth. */
export class Comparison {
  /** Whether the later copy has a field loaded that the earlier one lacks. */
  adds = false;
  /** The innermost field of an entity that has different values in the two copies. */
  conflict: { readonly node: ViewNode; readonly field: FieldModel } | undefined = undefined;
  /**
   * The pairs of objects from a column's function that have been compared. They may form a cycle.
   */
  #paired: Map<unknown, unknown> | undefined = undefined;

  /**
   * @param isFolding Whether both copies are rows of one parent. Their joined lists then hold
   * different items, which is not a conflict.
   */
  constructor(private readonly isFolding: boolean) {}

  /** Whether every field that is loaded in both copies has the same value. */
  agree(earlier: Copy, later: Copy): boolean {
    return this.#entities(earlier.node, earlier, later, this.isFolding);
  }

  /** Like `agree`, for two values of any type. */
  agreeAs(type: ValueType, earlier: unknown, later: unknown, isFolding = false): boolean {
    if (earlier === later) return true;
    if (isFolding && (earlier instanceof JoinedItems || later instanceof JoinedItems)) {
      return [earlier, later].every((it) => it instanceof JoinedItems || isEmpty(it));
    }
    if (earlier === null || later === null || later === undefined) return false;
    if (type.kind === 'scalar') return sameLeaf(type, earlier, later);
    if (type.kind === 'view') return this.#entities(type.node, earlier, later, isFolding);

    const items = itemsOf(earlier);
    if (items.length !== itemsOf(later).length) return false;
    const counterparts = lineUp(type, earlier, later);
    return items.every((item, at) => this.agreeAs(type.of, item, counterparts[at]));
  }

  #entities(declared: ViewNode, earlier: unknown, later: unknown, isFolding: boolean): boolean {
    const node = nodeOf(declared, earlier);
    if (node !== nodeOf(declared, later)) return false;
    if (!isSameKey(keyOf(node, earlier), keyOf(node, later))) return false;
    if (!(earlier instanceof Copy) && this.#isPaired(earlier, later)) return true;
    const fields = storedFields(node);
    for (let slot = 0; slot < fields.length; slot++) {
      const field = fields[slot];
      const had = fieldValue(earlier, field, slot);
      const has = fieldValue(later, field, slot);
      const verdict = quickVerdict(had, has);
      if (verdict === FULLER) this.adds = true;
      if (verdict === undefined && !this.agreeAs(field.type, had, has, isFolding)) {
        if (isKeyed(node)) this.conflict ??= { node, field };
        return false;
      }
    }
    return true;
  }

  #isPaired(earlier: unknown, later: unknown): boolean {
    this.#paired ??= new Map();
    if (this.#paired.get(earlier) === later) return true;
    this.#paired.set(earlier, later);
    return false;
  }
}

/** Whether a row adds nothing to a joined list. */
function isEmpty(value: unknown): boolean {
  return value === null || itemsOf(value).length === 0;
}
