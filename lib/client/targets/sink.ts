import type { ReadItems } from '../chunks/chunk-decoder.js';

/** Puts the items of one load into its array or list. */
export interface Sink<Item = unknown> {
  readonly read: ReadItems<Item>;
  /** Applies what `read` gave, and returns the objects. */
  add(items: Item[]): unknown[];
  /** Called when the load is complete. It returns the rows. */
  finish(): unknown[];
}
