import { readCollection } from '../../model/leaves/collections.js';
import { inputError } from '../../support/errors.js';
import { within } from '../../support/mismatch.js';
import type { ValueType, ViewNode } from '../../model/views/view-tree.js';
import type { Draft } from './draft.js';
import type { Filler, TunedCreator } from './filler.js';
import { checkChoice, depthLimit, KeysProcessing, type ReadOptions } from '../options.js';
import { isParsed, jsonOf, type Document } from './parse.js';
import { checkPlainly, type BodyCheck, type CheckRules } from './plain-checker.js';

/** A faster reader for one view. It throws on any input that it does not handle. */
export interface TunedReader extends TunedCreator {
  /** Whether an entity may occur in full twice. */
  hasRepeats?(drafts: readonly (Draft | null)[]): boolean;
  check(json: unknown, depth: number, rules: CheckRules): Draft;
  parse(json: string | Uint8Array, rules: CheckRules): Draft;
  /**
   * Returns drafts, or objects if `filler` is given. With `nullEnding`, the last item may be null.
   */
  parseList(
    json: string | Uint8Array,
    rules: CheckRules,
    nullEnding: boolean,
    filler?: Filler,
  ): unknown[];
}

export type ReaderTuning = (node: ViewNode) => TunedReader;

/** Checks each root of one document, and throws a `Mismatch` to refuse it. */
export interface DraftCheck {
  check(draft: Draft): void;
}

/** Checks documents against a view, and turns them into drafts. */
export class DocumentReader {
  readonly #rules: CheckRules;
  readonly #type: ValueType;

  constructor(
    private readonly node: ViewNode,
    options: ReadOptions<unknown>,
    private readonly newConflictCheck: () => DraftCheck | undefined,
    private readonly tuning: ReaderTuning | undefined,
  ) {
    checkChoice('unknownFields', options.unknownFields, ['ignore', 'error']);
    checkChoice('keysProcessing', options.keysProcessing, Object.values(KeysProcessing));
    this.#rules = {
      partial: !!options.partial,
      allowsMissingKeys: options.keysProcessing === KeysProcessing.NoKeys,
      strict: options.unknownFields === 'error',
      maxDepth: depthLimit(options),
    };
    this.#type = { kind: 'view', node };
  }

  one(document: Document): Draft {
    const draft = this.#one(document);
    this.#checkConflicts([draft], false);
    return draft;
  }

  /** With `nullEnding`, the last item may be the end-of-data null. */
  list(document: Document, nullEnding = false): (Draft | null)[] {
    const drafts = this.#list(document, nullEnding);
    this.#checkConflicts(drafts, true);
    return drafts;
  }

  /**
   * Returns the draft of a request body, or a list of drafts. Only the plain checker supports
   * bodies.
   */
  body(document: Document, isList: boolean, check: BodyCheck): unknown {
    const type: ValueType = isList ? { kind: 'list', of: this.#type } : this.#type;
    const checked = checkPlainly(type, jsonOf(document), this.node.name, this.#rules, check);
    if (check.issues.length === 0) {
      this.#checkConflicts((isList ? checked : [checked]) as Draft[], isList);
    }
    return checked;
  }

  #checkConflicts(drafts: readonly (Draft | null)[], isList: boolean): void {
    if (this.#attempt((it) => it.hasRepeats?.(drafts)) === false) return;
    const conflicts = this.newConflictCheck();
    if (!conflicts) return;
    drafts.forEach((draft, at) => {
      try {
        if (draft) conflicts.check(draft);
      } catch (error) {
        throw inputError(this.node.name, within(error, ...(isList ? [at] : [])).toIssue());
      }
    });
  }

  #one(document: Document): Draft {
    const rules = this.#rules;
    if (!isParsed(document)) {
      const draft = this.#attempt((tuned) => tuned.parse(document, rules));
      if (draft) return draft;
    }
    const json = jsonOf(document);
    const draft = this.#attempt((tuned) => tuned.check(json, rules.maxDepth, rules));
    return draft ?? (checkPlainly(this.#type, json, this.node.name, rules) as Draft);
  }

  #list(document: Document, nullEnding: boolean): (Draft | null)[] {
    if (!isParsed(document)) {
      const drafts = this.#attempt((tuned) => tuned.parseList(document, this.#rules, nullEnding));
      if (drafts) return drafts as Draft[];
    }
    const json = jsonOf(document);
    if (!nullEnding || !Array.isArray(json) || !json.includes(null)) return this.#items(json);
    const end = json.indexOf(null);
    if (end < json.length - 1) {
      const expected = 'nothing after the end-of-data null';
      throw inputError(this.node.name, { path: `/${end + 1}`, expected, found: 'more' });
    }
    return [...this.#items(json.slice(0, end)), null];
  }

  #items(json: unknown): Draft[] {
    const rules = this.#rules;
    const depth = rules.maxDepth;
    const drafts = this.#attempt((tuned) =>
      readCollection('list', json, depth, (item) => tuned.check(item, depth - 1, rules)),
    );
    const type = { kind: 'list', of: this.#type } as const;
    return (drafts ?? checkPlainly(type, json, this.node.name, rules)) as Draft[];
  }

  /**
   * Creates each object as soon as its text is read, so that its draft is collected young. A
   * failure leaves objects half made, so the filler must not be shared. It returns `undefined` if
   * an entity occurs in full twice, since comparing copies needs their drafts.
   */
  listAtOnce(document: Document, filler: Filler): unknown[] | undefined {
    if (isParsed(document)) return undefined;
    filler.refusesRepeats = true;
    return this.#attempt((it) => it.parseList(document, this.#rules, false, filler));
  }

  #attempt<T>(work: (tuned: TunedReader) => T): T | undefined {
    const tuned = this.tuning?.(this.node);
    try {
      return tuned && work(tuned);
    } catch {
      // The input is either wrong or formatted differently. The plain checker finds out which.
      return undefined;
    }
  }
}
