import { checkArgument, issuesError, type DtoKitError } from '../../support/errors.js';
import { within } from '../../support/mismatch.js';
import { hasIdentity } from '../../model/forms/branches.js';
import { withoutKeys } from '../../model/forms/derived-forms.js';
import type { Notices } from '../../model/identity/notices.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { checkChoice, depthLimit, KeysProcessing, type WriteOptions } from '../options.js';
import { plainWriter, type RootWriter, type WriteStyle } from './plain-writer.js';
import { WrittenEntities } from './written-entities.js';

/** Writes the next roots of one document as a JSON array in UTF-8. */
export type TunedWriter = (roots: readonly unknown[], depth: number) => Uint8Array;

/** Makes the generated writer for a view. It throws on any data that it does not handle. */
export type WriterTuning = (
  node: ViewNode,
  style: WriteStyle,
  written: WrittenEntities,
) => TunedWriter;

export function writeError(what: string, error: unknown, ...steps: number[]): DtoKitError {
  const fault = within(error, ...steps);
  const hint = /^(null|nothing)$/.test(fault.found)
    ? ' (load the value, or make its field nullable)'
    : '';
  return issuesError(
    'INVALID_VALUE',
    `Cannot write ${what}${hint}`,
    [fault.toIssue()],
    fault.cause,
  );
}

function formFor(node: ViewNode, keysProcessing: KeysProcessing | undefined): ViewNode {
  if (keysProcessing === KeysProcessing.NoKeys) return withoutKeys(node);
  if (keysProcessing !== KeysProcessing.OnlyKeys) return node;
  checkArgument(hasIdentity(node), 'With OnlyKeys, the view', 'of a class with a @Key', node.view);
  return node.stub;
}

/** Writes one document: a single object, or a list whose items may come in several calls. */
export class DocumentWriter {
  readonly #name: string;
  readonly #depth: number;
  readonly #plain: RootWriter;
  #tuned: TunedWriter | undefined;
  readonly #written: WrittenEntities;
  #count = 0;

  constructor(
    node: ViewNode,
    private readonly isList: boolean,
    options: WriteOptions,
    notices: Notices,
    tuning: WriterTuning | undefined,
  ) {
    const { keysProcessing, withMagic } = options;
    checkChoice('keysProcessing', keysProcessing, Object.values(KeysProcessing));
    const root = formFor(node, keysProcessing);
    const style = {
      stubRepeats: keysProcessing !== KeysProcessing.Usual,
      withMagic: !!withMagic && !root.hidesKeys,
    };
    this.#name = node.name;
    this.#depth = depthLimit(options) - Number(isList);
    this.#written = new WrittenEntities(style.stubRepeats, notices, options.context);
    this.#plain = plainWriter(root, style, this.#written);
    this.#tuned = tuning?.(root, style, this.#written);
  }

  /** Writes the next roots as a JSON array in UTF-8. If it returns `undefined`, call `plain`. */
  tuned(roots: readonly unknown[]): Uint8Array | undefined {
    if (!this.#tuned) return undefined;
    try {
      this.#written.startBatch();
      const bytes = this.#tuned(roots, this.#depth);
      this.#count += roots.length;
      return bytes;
    } catch {
      this.#tuned = undefined;
      // The output of this call is dropped, so no later stub may refer to an entity in it.
      this.#written.forget();
      return undefined;
    }
  }

  /**
   * Adds the next roots to `into` as plain data. If it throws, `into` has the roots before the bad
   * one.
   */
  plain(roots: readonly unknown[], into: unknown[] = []): unknown[] {
    try {
      this.#written.startBatch();
      for (const root of roots) {
        into.push(this.#plain(root, this.#depth));
        this.#count++;
      }
      return into;
    } catch (error) {
      throw writeError(this.#name, error, ...(this.isList ? [this.#count] : []));
    }
  }
}
