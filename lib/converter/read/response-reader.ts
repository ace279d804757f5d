import { fitsBranch, hasIdentity } from '../../model/forms/branches.js';
import { heldKey, IdentityMap } from '../../model/identity/identity-map.js';
import type { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf, type ViewOrList } from '../../model/views/view-or-list.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { checkArgument, inputError } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { type ReadListOptions, type ReadListResult, type ReadOptions } from '../options.js';
import { DocumentReader, type DraftCheck, type ReaderTuning } from './document-reader.js';
import { draftKey, keysAgree, type Draft } from './draft.js';
import { Filler } from './filler.js';
import {
  appendPass,
  checkListOptions,
  rewriteByKey,
  rewriteByPosition,
  updatePass,
  type ListPass,
} from './list-modes.js';
import type { Document } from './parse.js';

/**
 * The part of `ViewReader` that a generated client needs. It does not look for conflicting copies,
 * since the server has already reported them.
 */
export class ResponseReader {
  /** @param tuning Absent where code cannot be generated. */
  constructor(
    readonly registry: ViewRegistry,
    private readonly tuning?: ReaderTuning,
  ) {}

  /** The first step of reading, which makes drafts. It throws on a bad option. */
  documents(node: ViewNode, options: ReadOptions<unknown>): DocumentReader {
    return new DocumentReader(node, options, () => this.conflictCheck?.(), this.tuning);
  }

  /** Makes the conflict check for one document. */
  protected conflictCheck?(): DraftCheck;

  /** The second step, which puts drafts into objects. */
  filler(
    { identities = new IdentityMap(), partial }: ReadOptions<unknown>,
    isUpdate = false,
  ): Filler {
    checkArgument(identities?.table, 'identities', 'an IdentityMap', identities);
    return new Filler(identities, this.tuning, this.registry, {
      partial,
      isUpdate,
    });
  }

  /** The second step for a list, whose drafts may come in several calls. */
  listPass(node: ViewNode, filler: Filler, options: ReadListOptions<unknown>): ListPass {
    const { target, mode, reuse } = options;
    if (mode === 'append') return appendPass(filler, target);
    if (mode === 'update') return updatePass(filler, node, target);
    if (hasIdentity(node) && reuse !== 'position') return rewriteByKey(filler, node, target);
    return rewriteByPosition(filler, node, target, reuse === 'position');
  }

  /** Runs both steps, for an object or a whole list. */
  read(view: ViewOrList, document: Document, options: ReadOptions<unknown> = {}): unknown {
    return this.readAs(
      this.registry.node(itemViewOf(view)),
      Array.isArray(view),
      document,
      options,
    );
  }

  /** Like `read`, for a node. That may be a variant of a view. */
  readAs(
    node: ViewNode,
    isList: boolean,
    document: Document,
    options: ReadOptions<unknown>,
  ): unknown {
    return isList
      ? this.readWholeList(node, document, options)
      : this.readObject(node, document, options);
  }

  /** Runs both steps, into an existing list. */
  readList(
    node: ViewNode,
    document: Document,
    options: ReadListOptions<unknown>,
  ): ReadListResult<unknown> {
    checkListOptions(node, options);
    const filler = this.filler(options, options.mode === 'update');
    const drafts = this.documents(node, options).list(document, options.endOfDataNull);
    const endOfData = drafts.at(-1) === null;
    if (endOfData) drafts.pop();
    const pass = this.listPass(node, filler, options);
    const result = pass.apply(drafts as Draft[]);
    pass.finish?.();
    return { ...result, endOfData };
  }

  private readWholeList(
    node: ViewNode,
    document: Document,
    options: ReadOptions<unknown>,
  ): unknown[] {
    if (!options.target && !options.identities) {
      const objects = this.documents(node, options).listAtOnce(document, this.filler({}));
      if (objects) return objects;
    }
    const target = (options.target ?? []) as unknown[];
    this.readList(node, document, { ...options, target, mode: 'rewrite' });
    return target;
  }

  private readObject(
    node: ViewNode,
    document: Document,
    options: ReadOptions<unknown>,
  ): UnknownRecord {
    const target = options.target as UnknownRecord | undefined;
    checkArgument(!target || isObject(target), 'target', 'an object', target);
    const filler = this.filler(options, !!target);
    const draft = this.documents(node, options).one(document);
    if (!target) return filler.resolve(draft);
    const form = draft[0];
    if (!fitsBranch(form, target)) {
      const { name, label } = form.tag!;
      throw inputError(node.name, {
        path: `/${name}`,
        expected: "the target's branch",
        found: label,
      });
    }
    if (form.keysOnly && !keysAgree(draftKey(draft), heldKey(form, target))) {
      const issue = { path: '/', expected: "the target's key", found: 'a stub of another entity' };
      throw inputError(node.name, issue);
    }
    filler.adopt(node, [target]);
    return filler.fillTarget(draft, target);
  }
}
