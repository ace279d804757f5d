import { isObject, type Bag } from './json.js';

/**
 * On an item of an ORM source or of `keysetPages`: where it stood in the order when it was read. The value turns into
 * JSON. It may hold columns that the view hides, so it goes into checkpoints and never to a client.
 */
export const POSITION = Symbol.for('nestjs-dtokit.position');

/** No field may start with `$`, and a reader that does not know this member passes over it. */
const MEMBER = '$position';

export interface Positioned {
  [POSITION]?: unknown;
}

/** The memory that an item's source holds for as long as it is read, such as a list of keys. */
export function bytesHeldFor(item: unknown): number {
  const position = (item as Positioned | undefined)?.[POSITION] as
    { heldBytes?: number } | undefined;
  return position?.heldBytes ?? 0;
}

/** The checkpoint of an item: its JSON, with its position if it has one. */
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
  const { [MEMBER]: position, ...json } = checkpoint as Bag;
  const item = read(json) as Positioned;
  item[POSITION] = position;
  return item;
}
