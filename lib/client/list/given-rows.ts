// The arguments of `put` and `remove` are turned into drafts, as a response is. So they are checked
// before anything changes, and the list holds no object that the application may change later.
import type { Draft } from '../../converter/read/draft.js';
import { branchesOf, branchOf, heldBranch } from '../../model/forms/branches.js';
import { heldKey, isComplete, isPlaceholder } from '../../model/identity/identity-map.js';
import { readCollection, writeCollection } from '../../model/leaves/collections.js';
import { isKeyed, type ValueType, type ViewNode } from '../../model/views/view-tree.js';
import { checkArgument, issuesError } from '../../support/errors.js';
import { isObject, MAX_DEPTH, type UnknownRecord } from '../../support/json.js';
import { atStep, mismatch, tooDeep, within } from '../../support/mismatch.js';
import { responseViews } from '../response-views.js';
import type { Versions } from './versions.js';

/** Turns one object, and all that it holds, into a draft. */
class Drafter {
  /** The entities that have a full draft, by the view of the response that they came in. */
  readonly #drafted = new Map<ViewNode | undefined, Set<UnknownRecord>>();

  constructor(private readonly versions: Versions) {}

  /** @param source The view that made the object, if that is known. */
  object(declared: ViewNode, object: unknown, source: ViewNode | undefined, depth: number): Draft {
    if (!isObject(object)) mismatch('an object', object);
    if (depth > MAX_DEPTH) tooDeep();
    const branch = branchOf(declared, object);
    const hasKey = isComplete(heldKey(branch, object));
    const isStub = branch.keysOnly || (hasKey && this.#needsOnlyStub(object, source, depth));
    const node = isStub ? branch.stub : this.versions.widened(branch);
    const sourceFields = source && heldBranch(source, object)?.fields;
    const values = node.fields.map(({ name, stored, type, assigned, isKey, required }) => {
      const sourceField = sourceFields?.find((field) => field.stored === stored);
      const value = assigned || isKey ? object[stored] : undefined;
      const needsValue = isKey && (isStub || depth === 0);
      if (!needsValue && (value === undefined || (value === null && !required))) return value;
      const isDefault =
        sourceFields && !sourceField && (node.create() as UnknownRecord)[stored] !== undefined;
      if (isDefault && !isKey) return undefined;
      return atStep(name, () => this.#value(type, value, sourceField?.node, depth + 1));
    });
    const keys = values.slice(0, node.stub.fields.length);
    const hasOnlyKey = hasKey && values.slice(keys.length).every((value) => value === undefined);
    return hasOnlyKey && values.length > keys.length ? [node.stub, ...keys] : [node, ...values];
  }

  /** Whether a stub is enough for an entity. Using stubs for repeats also ends cycles. */
  #needsOnlyStub(object: UnknownRecord, source: ViewNode | undefined, depth: number): boolean {
    const drafted = this.#drafted.get(source) ?? new Set();
    const isRepeat = drafted.has(object);
    this.#drafted.set(source, drafted.add(object));
    return isRepeat || isPlaceholder(object) || (depth > 0 && !!this.versions.cellOf(object));
  }

  #value(type: ValueType, value: unknown, source: ViewNode | undefined, depth: number): unknown {
    if (type.kind === 'view') return this.object(type.node, value, source, depth);
    if (type.kind === 'scalar') {
      const json = type.scalar.write(value, MAX_DEPTH);
      // Keep a codec's value as it is, because its JSON may hold less than the value does.
      return type.scalar.opaque ? value : type.scalar.read(json, MAX_DEPTH);
    }
    const items = writeCollection(type.kind, value, MAX_DEPTH, (item) => item);
    return readCollection(type.kind, items, MAX_DEPTH, (item, step) =>
      atStep(step, () => this.#value(type.of, item, source, depth)),
    );
  }
}

function draftOf(verb: string, node: ViewNode, row: unknown, versions: Versions): Draft {
  const source = responseViews.get(row as object);
  const madeAs = source && heldBranch(source, row)?.domain;
  // Compare names, because each generated client has classes of its own.
  const fits = !madeAs || branchesOf(node).some(({ domain }) => domain.name === madeAs.name);
  checkArgument(fits, `The row to ${verb}`, `of the class of ${node.name}`, madeAs);
  let draft: Draft;
  try {
    draft = new Drafter(versions).object(node, row, source, 0);
  } catch (error) {
    const wrong = within(error);
    throw issuesError('INVALID_ARGUMENT', `Cannot ${verb} the row`, [wrong.toIssue()], wrong.cause);
  }
  checkArgument(
    isKeyed(draft[0]),
    `To ${verb} a row, the view`,
    'of a class with a @Key',
    node.view,
  );
  return draft;
}

/** The draft of a row, with the fields of every view that the list has read. */
export function rowDraft(node: ViewNode, row: unknown, versions: Versions): Draft {
  return draftOf('put', node, row, versions);
}

/** The draft of a row's key. A key that is one leaf may be given by itself. */
export function keyDraft(node: ViewNode, rowOrKey: unknown, versions: Versions): Draft {
  const [key, ...otherKeys] = node.stub.fields;
  const isLeaf = key && !key.node && otherKeys.length === 0;
  const isRow = isObject(rowOrKey) && key?.stored in rowOrKey;
  const row = isLeaf && !isRow ? { [key.stored]: rowOrKey } : rowOrKey;
  return draftOf('remove', node.stub, row, versions);
}
