import { assignTag, branchByTag, heldBranch, unknownBranch } from '../../model/forms/branches.js';
import {
  IdentityMap,
  isComplete,
  isPlaceholder,
  keyAtoms,
  markLoaded,
  markPlaceholder,
} from '../../model/identity/identity-map.js';
import { lookUp, store, type KeyAtoms } from '../../model/identity/key-table.js';
import { unload, type FieldModel, type ViewNode } from '../../model/views/view-tree.js';
import { describe, issuesError, type DtoIssue } from '../../support/errors.js';
import { isObject, MAX_DEPTH, type UnknownRecord } from '../../support/json.js';
import { leadsBack, storedFields } from '../stored-fields.js';
import type { ValueRequest } from './value-request.js';

/** The options of `DtoBuilder.build()` and `buildAsync()`. */
export interface BuildOptions<T> {
  /** The object to fill at the root. Default: a new one. */
  readonly target?: T;
  /**
   * Shares objects between calls. If an entity was already built for the same view, it is reused as
   * soon as its keys are known. Default: nothing is reused.
   */
  readonly identities?: IdentityMap;
}

/** Yields each request, and continues when the caller has answered it. */
type Steps<T> = Generator<ValueRequest, T, void>;

/** What is asked for at a path: a field, or the root. */
type Slot = Pick<FieldModel, 'type' | 'nominalType' | 'node' | 'nullable' | 'optional'>;

interface Place {
  /** Empty at the root. */
  readonly path: string;
  readonly depth: number;
}

/** An object whose fields are being asked for. */
interface Filling extends Place {
  readonly node: ViewNode;
  readonly object: UnknownRecord;
  /**
   * Whether the object is new. Its constructor's defaults must not be mistaken for loaded values.
   */
  readonly hasDefaults: boolean;
}

/** Whether the handler's answer is allowed for this field. */
function isAcceptable(slot: Slot, { value, isCommitted, path }: ValueRequest): boolean {
  if (value === null) return slot.nullable;
  if (value !== undefined) return slot.type.kind !== 'view' || isObject(value);
  // Committing without a value is how a handler says that the field is not loaded.
  return slot.optional || (slot.nullable && isCommitted && path !== '/');
}

/** The class of a `oneOf()` is not known until its property has been asked for. */
function newObject(node: ViewNode): object {
  return node.choice ? {} : node.create();
}

/** Makes the requests of one build, in order. The caller answers them, synchronously or not. */
class Walk {
  readonly #issues: DtoIssue[] = [];
  /** The entities that this build has begun to fill, by view. */
  readonly #begun = new IdentityMap();
  /**
   * The same entities. They are added to `identities` only if the build succeeds, so that a
   * half-built one is never reused.
   */
  readonly #built: { node: ViewNode; key: KeyAtoms; object: UnknownRecord }[] = [];

  constructor(
    private readonly root: ViewNode,
    private readonly options: BuildOptions<object>,
  ) {}

  *steps(): Steps<unknown> {
    const { root } = this;
    const { target, identities } = this.options;
    const type = { kind: 'view', node: root } as const;
    const slot = { type, nominalType: root.view, node: root, nullable: true, optional: false };
    const result = yield* this.#ask(slot, { path: '', depth: 0 }, target);
    if (this.#issues.length > 0) this.#fail();
    for (const { node, key, object } of this.#built) store(identities!.table(node), key, object);
    return result;
  }

  /** Asks for one path and for those below it, and returns its value. */
  *#ask(slot: Slot, place: Place, given?: object): Steps<unknown> {
    const node = slot.type.kind === 'view' ? slot.node : undefined;
    const created = given || !node ? undefined : newObject(node);
    const request: ValueRequest = {
      rootType: this.root.view,
      path: place.path || '/',
      nominalType: slot.nominalType,
      isLeaf: !slot.node,
      isNullable: slot.nullable,
      value: given ?? created,
      isCommitted: false,
    };
    yield request;

    const { path, value } = request;
    if (!isAcceptable(slot, request)) {
      this.#issues.push({ path, expected: node ? 'an object' : 'a value', found: describe(value) });
      return undefined;
    }
    if (!node || !isObject(value) || request.isCommitted) return value;
    if (place.depth >= MAX_DEPTH) {
      this.#issues.push({ path, expected: 'null, to end the chain', found: 'another object' });
      this.#fail();
    }
    const offered = { ...place, node, object: value, hasDefaults: value === created };
    const filling = node.choice ? yield* this.#pickBranch(offered) : offered;
    return filling && (yield* this.#fill(filling));
  }

  /** Asks for the property of a `oneOf()`, unless the handler's object already shows its branch. */
  *#pickBranch(offered: Filling): Steps<Filling | undefined> {
    const { node, depth, hasDefaults } = offered;
    let branch = heldBranch(node, offered.object);
    if (!branch) {
      const [property] = storedFields(node);
      const path = `${offered.path}/${property.name}`;
      const value = yield* this.#ask(property, { path, depth: depth + 1 });
      if (value === undefined) return undefined;
      branch = branchByTag(node.choice!, value);
      if (!branch) {
        this.#issues.push({ ...unknownBranch(node.choice!, value).toIssue(), path });
        return undefined;
      }
    }
    const object = hasDefaults ? (branch.create() as UnknownRecord) : offered.object;
    assignTag(branch, object);
    return { ...offered, node: branch, object };
  }

  /** Fills the keys first, since they may show that an object for this entity already exists. */
  *#fill(offered: Filling): Steps<UnknownRecord> {
    const { node } = offered;
    yield* this.#fillFields(offered, 'keys');

    let filling = offered;
    const key = this.#keyOf(offered);
    if (key) {
      const known = this.#knownObject(offered, key);
      if (known && this.#isBuilt(node, key, known)) return known;
      filling = this.#begin(offered, key, known);
    }
    if (node.keysOnly && offered.hasDefaults) markPlaceholder(filling.object);
    yield* this.#fillFields(filling, 'others');
    if (!node.keysOnly && this.#issues.length === 0) markLoaded(filling.object);
    return filling.object;
  }

  *#fillFields(filling: Filling, which: 'keys' | 'others'): Steps<void> {
    const { node, object, path, depth } = filling;
    for (const field of storedFields(node)) {
      if (field.isKey !== (which === 'keys')) continue;
      // After a problem, going deeper into a recursive view would only repeat it at every level.
      if (this.#issues.length > 0 && depth > 0 && leadsBack(node, field.node)) continue;
      const value = yield* this.#ask(field, { path: `${path}/${field.name}`, depth: depth + 1 });
      if (value !== undefined) object[field.stored] = value;
      else if (filling.hasDefaults) unload(field, object);
    }
  }

  /** Returns the key under which an object is shared, or `undefined` if it is not shared. */
  #keyOf({ node, object }: Filling): KeyAtoms | undefined {
    if (!this.options.identities || this.#issues.length > 0) return undefined;
    const key = keyAtoms(node, object);
    return isComplete(key) ? key : undefined;
  }

  #knownObject({ node, object }: Filling, key: KeyAtoms): UnknownRecord | undefined {
    const { target, identities } = this.options;
    // The caller asked for the target to be filled, even if another object has the same key.
    if (object === target) return undefined;
    return lookUp(identities!.table(node.domain), key) as UnknownRecord | undefined;
  }

  /** Whether a known object has been built for this view, or is being built for it now. */
  #isBuilt(node: ViewNode, key: KeyAtoms, known: UnknownRecord): boolean {
    const maps = [this.options.identities!, this.#begun];
    const asksOnlyKeys = node.keysOnly && storedFields(node).every((field) => field.isKey);
    return asksOnlyKeys || maps.some((map) => lookUp(map.table(node), key) === known);
  }

  /** Records the entity. If it already has an object, the build continues with that object. */
  #begin(offered: Filling, key: KeyAtoms, known: UnknownRecord | undefined): Filling {
    const { node } = offered;
    const object = known ?? offered.object;
    if (!known && offered.hasDefaults) markPlaceholder(object);
    store(this.options.identities!.table(node.domain), key, object);
    store(this.#begun.table(node), key, object);
    this.#built.push({ node, key, object });
    // If a key is a view, this build may have loaded more of it than the known object has.
    for (const { isKey, stored } of storedFields(node)) {
      if (isKey) object[stored] = offered.object[stored];
    }
    return { ...offered, object, hasDefaults: isPlaceholder(object) };
  }

  #fail(): never {
    throw issuesError('BUILD_FAILED', `Cannot build ${this.root.name}`, this.#issues);
  }
}

/** Yields each request of one build, and returns the root. */
export function walk(root: ViewNode, options: BuildOptions<object>): Steps<unknown> {
  return new Walk(root, options).steps();
}
