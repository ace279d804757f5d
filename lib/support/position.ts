import { isObject, type UnknownRecord } from './json.js';

/**
 * A property on each item of an ORM source or of `keysetPages`. It holds the item's position in the
 * sort order, and can be turned into JSON. It may include columns that the view hides, so it is
 * saved in checkpoints but never sent to a client.
 */
export const POSITION = Symbol.for('nestjs-dtokit.position');

/**
 * The position's name in a checkpoint. It cannot clash with a field, since no field starts with
 * `$`. An older release ignores it.
 */
const MEMBER = '$position';

export interface Positioned {
  [POSITION]?: unknown;
}

/** How many bytes an item's source keeps in memory while it is open, such as for a list of keys. */
export function bytesHeldFor(item: unknown): number {
  const position = (item as Positioned | undefined)?.[POSITION] as
    { heldBytes?: number } | undefined;
  return position?.heldBytes ?? 0;
}

/** Makes the checkpoint of an item: its JSON, with its position if it has one. */
export function withPosition(json: unknown, item: unknown): unknown {
  const position = (item as Positioned)[POSITION];
  if (position === undefined || !isObject(json)) {
    return json;
  }
  return { ...json, [MEMBER]: JSON.parse(JSON.stringify(position)) as unknown };
}

/** Turns a checkpoint back into an item that has its position. */
export function readWithPosition(checkpoint: unknown, read: (json: unknown) => unknown): unknown {
  if (!isObject(checkpoint) || !(MEMBER in checkpoint)) {
    return read(checkpoint);
  }
  const { [MEMBER]: position, ...json } = checkpoint as UnknownRecord;
  const item = read(json) as Positioned;
  item[POSITION] = position;
  return item;
}
