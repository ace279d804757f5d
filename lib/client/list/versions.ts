import { someObject } from '../../converter/read/pairing.js';
import { storedNames } from '../../converter/read/recycler.js';
import { isPlaceholder, markPlaceholder } from '../../model/identity/identity-map.js';
import type { FieldModel, ViewNode } from '../../model/views/view-tree.js';
import type { UnknownRecord } from '../../support/json.js';
import { convertEdge } from './edges.js';

/** A `put`, a `remove` or a call with `into`. Only a call begins earlier than it is applied. */
export interface Edit {
  readonly began: number;
  readonly applied: number;
}

/** Holds the current version of one object in a list. Each change gives it a new object. */
export interface Cell {
  readonly node: ViewNode;
  /** Without a key, the object is identified only by its place. */
  readonly hasKey: boolean;
  /** The latest version. */
  object: UnknownRecord;
  /** The round that made `object`. Until that round is settled, no one else has seen the object. */
  round: number;
  /** The cells whose objects hold this one's. */
  holders: Set<Cell> | undefined;
  /** For a row: the number of the latest `RowOrder` call that placed it. Otherwise 0. */
  placement: number;
  /** If it has no key: the `id` of the load that last filled it. */
  lastRead?: number;
  /** For a row: the numbers of the edits that last added it, put it and removed it. */
  addedBy?: number;
  putBy?: number;
  removedBy?: number;
  /** The properties that `put` has set, each with its edit. */
  setBy?: Map<string, Edit>;
}

/** The fields of one domain class, from all its views that have been read. */
interface Shape {
  /** The properties that the reader sets. */
  readonly stored: Set<string>;
  readonly edges: FieldModel[];
  /** For each property, its field. A field with a full view wins over a keys-only one. */
  readonly widest: Map<string, FieldModel>;
}

/**
 * Changes objects by copying them. A round of changes ends with `settle`, which also copies
 * whatever holds a copied object. Each cell is copied at most once in a round, so cycles end.
 */
export class Versions {
  /** Whether a cell may have lost its last holder since `dropAllBut`. */
  mayHoldGarbage = false;
  #round = 0;
  /** The cell of each current object. During a round, replaced objects are in here too. */
  readonly #cells = new Map<unknown, Cell>();
  /** Whether `#cells` and the cells' holders are kept. A list that only grows needs neither. */
  #isIndexed = false;
  /** The cells that are not yet among the holders of what they hold. */
  readonly #created: Cell[] = [];
  /** The cells that this round has copied, each with its object from before. */
  readonly #copied = new Map<Cell, UnknownRecord>();
  readonly #shapes = new Map<object, Shape>();
  readonly #nodes = new WeakSet<ViewNode>();

  cellOf(object: unknown): Cell | undefined {
    this.#startIndex();
    return this.#cells.get(object);
  }

  /** Notes the fields of a view, so that copies keep them. */
  learn(node: ViewNode): void {
    if (this.#nodes.has(node)) return;
    this.#nodes.add(node);
    const shape: Shape = this.#shapes.get(node.domain) ?? {
      stored: new Set(),
      edges: [],
      widest: new Map(),
    };
    this.#shapes.set(node.domain, shape);
    if (node.tag?.assigned) shape.stored.add(node.tag.stored);
    for (const field of node.fields) {
      if (!field.assigned) continue;
      const other = shape.widest.get(field.stored);
      if (!other || other.node?.keysOnly) shape.widest.set(field.stored, field);
      if (shape.stored.has(field.stored)) continue;
      shape.stored.add(field.stored);
      if (field.node) shape.edges.push(field);
    }
  }

  /** A node with the fields that other views of its class have read as well. */
  widened(node: ViewNode): ViewNode {
    this.learn(node);
    const others = new Map(this.#shapes.get(node.domain)!.widest);
    const own = node.fields.map((field) => {
      const widest = others.get(field.stored) ?? field;
      others.delete(field.stored);
      return field.node?.keysOnly && !field.isKey ? widest : field;
    });
    return { ...node, fields: [...own, ...others.values()] };
  }

  /** The properties that only other views of a node's class have set. */
  namesOutside(node: ViewNode): string[] {
    const own = storedNames(node);
    return [...this.#shapes.get(node.domain)!.stored].filter((name) => !own.includes(name));
  }

  create(node: ViewNode, hasKey: boolean): Cell {
    const object = node.create() as UnknownRecord;
    const cell = { node, hasKey, object, round: this.#round, holders: undefined, placement: 0 };
    if (this.#isIndexed) this.#cells.set(object, cell);
    this.#created.push(cell);
    return cell;
  }

  /** The cell's object, which is copied first if it may have been handed out. */
  writable(cell: Cell): UnknownRecord {
    const old = cell.object;
    if (cell.round === this.#round) return old;
    this.#startIndex();
    // Through the constructor and the setters, since a class may keep its values in private fields.
    const copy = cell.node.create() as UnknownRecord;
    for (const name of this.#shapeOf(cell).stored) {
      const value = old[name];
      // Overwrite a constructor's default, or it would look like a loaded value.
      if (value !== undefined || copy[name] !== undefined) copy[name] = value;
    }
    if (isPlaceholder(old)) markPlaceholder(copy);
    cell.object = copy;
    cell.round = this.#round;
    this.#cells.set(copy, cell);
    this.#copied.set(cell, old);
    return copy;
  }

  /** Ends the round. From here on its objects may be handed out. It returns the cells that were copied. */
  settle(): Cell[] {
    if (this.#isIndexed) this.#linkCreated();
    for (const [cell, old] of this.#copied) this.#relink(cell, old);
    const outdated = new Set<Cell>();
    // The map grows during this loop, until every holder of a copy has been copied.
    for (const cell of this.#copied.keys()) {
      for (const holder of cell.holders ?? []) {
        this.writable(holder);
        outdated.add(holder);
      }
    }
    for (const holder of outdated) this.#pointToLatest(holder);
    for (const old of this.#copied.values()) this.#cells.delete(old);
    const copied = [...this.#copied.keys()];
    this.#copied.clear();
    this.#round++;
    return copied;
  }

  /** Forgets the cells that cannot be reached from `roots`, and returns the others. */
  dropAllBut(roots: Iterable<Cell>): Set<Cell> {
    this.#startIndex();
    this.#linkCreated();
    const kept = new Set(roots);
    for (const cell of kept) this.#forEachHeld(cell, cell.object, (held) => kept.add(held));
    for (const [object, cell] of this.#cells) {
      if (kept.has(cell)) continue;
      this.#forEachHeld(cell, object as UnknownRecord, (held) => held.holders?.delete(cell));
      this.#cells.delete(object);
    }
    this.mayHoldGarbage = false;
    return kept;
  }

  #startIndex(): void {
    if (this.#isIndexed) return;
    this.#isIndexed = true;
    for (const cell of this.#created) this.#cells.set(cell.object, cell);
  }

  #linkCreated(): void {
    for (const cell of this.#created.splice(0)) this.#link(cell);
  }

  #link(holder: Cell): void {
    this.#forEachHeld(holder, holder.object, (held) => {
      held.holders ??= new Set();
      held.holders.add(holder);
    });
  }

  #relink(holder: Cell, old: UnknownRecord): void {
    const before: Cell[] = [];
    this.#forEachHeld(holder, old, (held) => before.push(held));
    for (const held of before) held.holders?.delete(holder);
    this.#link(holder);
    if (before.some((held) => !held.holders?.has(holder))) this.mayHoldGarbage = true;
  }

  #pointToLatest(holder: Cell): void {
    const latest = (object: unknown): unknown => this.cellOf(object)?.object ?? object;
    for (const { type, stored } of this.#shapeOf(holder).edges) {
      const held = holder.object[stored];
      const value = convertEdge(type, held, held, latest);
      if (value !== held) holder.object[stored] = value;
    }
  }

  #forEachHeld(holder: Cell, version: UnknownRecord, visit: (held: Cell) => unknown): void {
    const visitObject = (object: unknown): void => {
      // A constructor's default has no cell.
      const held = this.cellOf(object);
      if (held) visit(held);
    };
    for (const { type, stored } of this.#shapeOf(holder).edges) {
      someObject(type, version[stored], visitObject);
    }
  }

  #shapeOf({ node }: Cell): Shape {
    return this.#shapes.get(node.domain)!;
  }
}
