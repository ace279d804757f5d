import { checkArgument } from '../support/errors.js';
import type { IdentityMap } from '../model/identity/identity-map.js';
import { MAX_DEPTH } from '../support/json.js';

/**
 * Decides when an entity is written as a stub, which is its keys and `"$keyOnly": true`. Except
 * with `NoKeys`, a keys-only field and an entity that is not loaded are always stubs.
 */
export const KeysProcessing = {
  /** An entity is a stub if the document already has it under the same view. */
  OnlyKeysForRepeats: 'OnlyKeysForRepeats',
  /** An entity is a stub only where it would close a cycle. Repeats are written in full. */
  Usual: 'Usual',
  /** The top-level objects are stubs. */
  OnlyKeys: 'OnlyKeys',
  /**
   * Plain JSON for any client. There are no stubs and no `$` members, and a key is written only if
   * the view names it. A cycle or a keys-only field is an error.
   *
   * An entity that is not loaded is left out of an optional or nullable field, and is otherwise an
   * error. Copies of an entity are not compared.
   */
  NoKeys: 'NoKeys',
} as const;
/** One of the ways to write keys and repeated entities. */
export type KeysProcessing = keyof typeof KeysProcessing;

/** The options of `DtoConverter.serialize()`, `toBytes()` and `toPlain()`. */
export interface WriteOptions {
  /** When an entity is written as a stub. Default: `'OnlyKeysForRepeats'`. */
  readonly keysProcessing?: KeysProcessing;
  /**
   * Starts every view object with `"$magic": "applied"`, which shows that a view wrote it. Readers
   * ignore it. It has no effect with `NoKeys`. Default: false.
   */
  readonly withMagic?: boolean;
  /** The second argument of each field's `compute`, such as the current user. Default: none. */
  readonly context?: unknown;
  /** The maximum nesting of objects and lists, up to 1,000. Default: 256. */
  readonly maxDepth?: number;
}

/** The options of `DtoConverter.deserialize()`. */
export interface ReadOptions<Target = never> {
  /**
   * The object to fill in place, or for `[View]` the array to rewrite. Fields that the input lacks
   * keep their values. If the input has another key, the target becomes that entity and loses its
   * old fields. Default: a new object or array.
   */
  readonly target?: Target;
  /** Keeps one object for each entity across calls and views. Default: only within this call. */
  readonly identities?: IdentityMap;
  /** Allows required fields and keys to be missing from the input. Default: false. */
  readonly partial?: boolean;
  /**
   * How the input was written. Only `'NoKeys'` makes a difference: it allows the input to lack the
   * keys that the view does not name. Default: keys are required.
   */
  readonly keysProcessing?: KeysProcessing;
  /**
   * Whether a property that is not in the view is an error. It is never assigned. Default:
   * `'ignore'`.
   */
  readonly unknownFields?: 'ignore' | 'error';
  /** The maximum nesting of objects and lists, up to 1,000. Default: 256. */
  readonly maxDepth?: number;
}

/** What a request body holds: changes to an entity, or a new entity. */
export type BodyMode = 'patch' | 'create';

export interface BodyOptions extends ReadOptions {
  readonly mode?: BodyMode;
}

/** How items are read into an existing list. */
export type ListMode = 'append' | 'rewrite' | 'update';

/** The options of `DtoConverter.deserializeList()`. */
export interface ReadListOptions<T> extends ReadOptions<T[]> {
  /** The array to change in place. */
  readonly target: T[];
  /**
   * How the items are put into `target`.
   * - `'append'` adds them at the end.
   * - `'rewrite'` replaces the contents, and reuses the objects that were there.
   * - `'update'` finds rows by key, and sets only this view's fields on them.
   */
  readonly mode: ListMode;
  /**
   * How `'rewrite'` matches items to the existing objects. An object that is reused for another
   * item loses its old fields. Default: `'key'`, or `'position'` if the class has no key.
   */
  readonly reuse?: 'key' | 'position';
  /** Accepts `null` as the last element, and reports it as `endOfData`. Default: false. */
  readonly endOfDataNull?: boolean;
}

/** The result of `DtoConverter.deserializeList()`. */
export interface ReadListResult<T> {
  /** The objects that were added to the target, or updated in it. */
  readonly items: T[];
  /** Whether the input ended with `null`. It needs the option `endOfDataNull`. */
  readonly endOfData: boolean;
  /** In `'update'` mode, the items that have no row in the target. They are not added to it. */
  readonly unmatched: T[];
}

export function depthLimit({ maxDepth = MAX_DEPTH }: { readonly maxDepth?: number }): number {
  // The limit of 1,000 keeps the recursion well within the call stack.
  checkArgument(maxDepth >= 1 && maxDepth <= 1000, 'maxDepth', 'from 1 to 1000', maxDepth);
  return maxDepth;
}

/** Checks an option that must be `undefined` or one of a few strings. */
export function checkChoice(name: string, value: unknown, choices: readonly string[]): void {
  const valid = value === undefined || choices.includes(value as string);
  checkArgument(valid, name, `one of ${choices.join(', ')}`, value);
}
