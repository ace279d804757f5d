import { holdsOnlyKeys } from '../../model/identity/identity-map.js';
import type { UnknownRecord } from '../../support/json.js';
import { within } from '../../support/mismatch.js';
import type { Notices } from '../../model/identity/notices.js';
import {
  checkOrmClass,
  comparedValue,
  computedValue,
  missingNeed,
} from '../../model/views/orm-values.js';
import type { FieldModel, ViewNode } from '../../model/views/view-tree.js';
import { CopyComparison, isCyclic, type Difference, type ViewSources } from './copy-comparison.js';
import { DocumentTable } from '../../model/identity/document-table.js';

// Decides when an entity is written as a stub, for both the plain and the tuned writer.
//
// An ORM creates a new object for each occurrence of an entity, and these copies may differ. So the
// key alone does not show whether the document already has a copy's content. A later copy is
// written
// - as a stub, if it is the same object as an earlier one, or adds nothing at any depth;
// - in full, if it has a field loaded that the earlier ones lack, or a list in another order;
// - in full, if a field has another value. After this conflict, every later copy is in full too.
// A copy that closes a cycle is always a stub, even after a conflict or without `stubRepeats`.

/** The copies of an entity that occurs more than once. */
class Copies {
  /** The copies to compare with. Each one has something loaded that those before it lack. */
  readonly fullest: UnknownRecord[];
  /** The objects that were written in full. */
  readonly written: Set<UnknownRecord>;
  hasConflict = false;

  constructor(first: UnknownRecord) {
    this.fullest = [first];
    this.written = new Set([first]);
  }
}

export function hasNeeds({ fields }: ViewNode): boolean {
  return fields.some((field) => field.needs);
}

/**
 * The initial `checkedClass`. It cannot be `undefined`, since an object may have no constructor.
 */
const NO_CLASS = Symbol('no class');

/** What one document has written under one view. */
export class WrittenUnderView implements ViewSources {
  /** The entities by key. For one that has occurred only once, the value is just its object. */
  readonly entities = new DocumentTable<UnknownRecord | Copies>();
  /** The objects that are being written, from the outermost in. Only a cyclic view needs them. */
  readonly open: UnknownRecord[] = [];
  readonly covered = new Set<UnknownRecord>();
  /** The class of the last object that passed `check`. */
  checkedClass: unknown = NO_CLASS;
  /** The last object that was written a second time because of a conflict. */
  #rewritten: UnknownRecord | undefined;
  /**
   * For each later copy that is written without a conflict: that copy, followed by the earlier
   * ones.
   */
  readonly #agreeing = new Map<UnknownRecord, UnknownRecord[]>();

  constructor(
    private readonly node: ViewNode,
    private readonly document: WrittenEntities,
  ) {}

  /**
   * Checks that the object's ORM can be read safely. Call it before reading any field of `source`.
   */
  check(source: UnknownRecord): void {
    if (source.constructor === this.checkedClass) return;
    checkOrmClass(this.node, source);
    this.checkedClass = source.constructor;
  }

  /**
   * Records one occurrence of an entity, and decides if it is a stub. `atom` is the last part of
   * its key.
   */
  isStub(
    table: DocumentTable<UnknownRecord | Copies>,
    atom: unknown,
    source: UnknownRecord,
  ): boolean {
    const known = table.claim(atom, source);
    if (!known) return false;
    if (known === source) return this.document.stubRepeats || this.open.includes(source);
    const copies = known instanceof Copies ? known : new Copies(known);
    const isStub = this.#isStubAfter(copies, source);
    if (!isStub) {
      copies.written.add(source);
      table.set(atom, copies);
      if (!copies.hasConflict && hasNeeds(this.node)) {
        this.#agreeing.set(source, [source, ...copies.fullest]);
      }
    }
    return isStub;
  }

  /**
   * Chooses the copy to compute a field from. A copy that lacks the field's `needs` would give a
   * wrong value, and the reader would overwrite the right one with it.
   */
  computeSource(field: FieldModel, source: UnknownRecord): UnknownRecord {
    const hasValue = (copy: UnknownRecord): boolean =>
      comparedValue(field, copy, this.document.context) !== undefined;
    const copy = this.#agreeing.get(source)?.find(hasValue) ?? source;
    const need = missingNeed(field, copy);
    if (need && computedValue(field, copy, this.document.context) !== undefined) {
      const name = `${this.node.name}.${field.name}`;
      const message = `${name} needs ${need}, which is not loaded, so its value may be wrong. Load it, or set it to null.`;
      this.document.notices.warnOnce(this.node.view, name, message);
    }
    return copy;
  }

  #isStubAfter(copies: Copies, source: UnknownRecord): boolean {
    if (this.open.includes(source)) return true;
    const wasWritten = copies.written.has(source);
    const differs = !wasWritten && this.#recordCopy(copies, source).differs;
    const { stubRepeats } = this.document;
    if (stubRepeats && !copies.hasConflict) return !differs;
    if (this.#closesCycle(copies, source, differs)) return true;
    if (!stubRepeats) return false;
    if (wasWritten) return !this.#mayRewrite(source);
    return !differs && this.#lacksRequiredField(source);
  }

  #recordCopy(copies: Copies, source: UnknownRecord): Difference {
    const difference = this.#compare(copies.fullest, source);
    for (const field of difference.conflicts) this.#report(field);
    if (difference.conflicts.length > 0) copies.hasConflict = true;
    if (difference.isFuller) {
      copies.fullest.push(source);
      if (isCyclic(this.node)) this.covered.add(source);
    }
    return difference;
  }

  #report(field: FieldModel): void {
    try {
      this.document.notices.conflict(this.node, field);
    } catch (error) {
      throw within(error, field.name);
    }
  }

  #closesCycle(copies: Copies, source: UnknownRecord, differs: boolean): boolean {
    const above = this.open.filter((copy) => copies.written.has(copy));
    return above.length > 0 && (!differs || !this.#compare(above, source).differs);
  }

  /**
   * A conflicting copy is written again, but not inside another one that is being written again.
   * Otherwise entities that refer to each other would multiply without end.
   */
  #mayRewrite(source: UnknownRecord): boolean {
    if (this.#rewritten && this.open.includes(this.#rewritten)) return false;
    this.#rewritten = source;
    return true;
  }

  /** A copy that lacks a required field cannot be written in full. */
  #lacksRequiredField(source: UnknownRecord): boolean {
    const { context } = this.document;
    return this.node.fields.some(
      (it) => it.required && comparedValue(it, source, context) === undefined,
    );
  }

  #compare(earlier: readonly UnknownRecord[], later: UnknownRecord): Difference {
    const comparison = new CopyComparison(
      (node) => this.document.under(node),
      this.document.context,
    );
    return comparison.run({ node: this.node, earlier, later });
  }
}

/**
 * With more gaps than this, it is cheaper to forget the written entities than to check each gap.
 */
const MAX_GAPS = 2000;

/** The entities that have been written to one document so far. */
export class WrittenEntities {
  /** By the id of a node. */
  readonly views: (WrittenUnderView | undefined)[] = [];
  /**
   * What was not loaded when it was written: one field, or the whole entity if `field` is absent.
   */
  readonly #gaps: { readonly source: UnknownRecord; readonly field?: FieldModel }[] = [];

  /** @param stubRepeats Whether a repeat is a stub, or only one that closes a cycle. */
  constructor(
    readonly stubRepeats: boolean,
    readonly notices: Notices,
    /** For each field's `compute`. */
    readonly context: unknown,
  ) {}

  noteGap(source: UnknownRecord, field?: FieldModel): void {
    if (this.#gaps.length < MAX_GAPS) this.#gaps.push({ source, field });
  }

  /**
   * Call it before each group of roots. Since the last group, the source may have loaded more into
   * an object that was already written. A stub would lose that data, so in that case all entities
   * are written in full again.
   */
  startBatch(): void {
    const isStale =
      this.#gaps.length === MAX_GAPS ||
      this.#gaps.some(({ source, field }) =>
        field ? comparedValue(field, source, this.context) !== undefined : !holdsOnlyKeys(source),
      );
    if (isStale) this.forget();
  }

  forget(): void {
    this.views.length = 0;
    this.#gaps.length = 0;
  }

  under(node: ViewNode): WrittenUnderView {
    this.views[node.id] ??= new WrittenUnderView(node, this);
    return this.views[node.id]!;
  }
}
