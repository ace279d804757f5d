import { DtoClient } from 'nestjs-dtokit/client';
import { CHUNK, KEY, STATE } from './app.js';
import { FLEET_VIEWS } from './fleet-model.js';
import { kitOf, range } from './kit.js';

/** A list whose loads get the chunks that the test names. A chunk may be a promise, or a status. */
export function listOf(view, views = FLEET_VIEWS) {
  const { converter } = kitOf(views);
  const answers = [];
  async function fetch(path, { headers }: any) {
    const chunks = answers[Number(path)];
    const number = Number(headers.get(CHUNK));
    const chunk = await chunks[number];
    if (typeof chunk === 'number') return new Response('', { status: chunk });
    const state = number + 1 < chunks.length ? 'Partial' : 'Full';
    return new Response(JSON.stringify(chunk), {
      headers: { [CHUNK]: String(number), [KEY]: 'key', [STATE]: state },
    });
  }
  const client = new DtoClient({ converter, fetch });
  const list = client.list<any>(view);
  // Whatever is handed out is frozen, so that any later change to it throws.
  list.subscribe(() => objectsIn(list.getSnapshot().rows).forEach(freeze));
  const pathOf = (chunks) => String(answers.push(chunks) - 1);
  const start = (chunks, other?, options?) => list.load(pathOf(chunks), other, options);
  return {
    ...list,
    client,
    converter,
    pathOf,
    start,
    load: (...chunks) => start(chunks).done,
    update: (other, ...chunks) => start(chunks, other, { mode: 'update' }).done,
  };
}

const freeze = (object) => ArrayBuffer.isView(object) || Object.freeze(object);

/** Every object that can be reached from `root`. */
export function objectsIn(root) {
  const found = new Set<any>([root]);
  for (const object of found) {
    const isCollection = object instanceof Map || object instanceof Set;
    for (const value of isCollection ? object.values() : Object.values(object)) {
      if (typeof value === 'object' && value) found.add(value);
    }
  }
  return found;
}

/** The positions whose rows are new objects. */
export const changed = (before, after) =>
  range(after.length).filter((at) => after[at] !== before[at]);
export const port = (code, name = code) => ({ code, name });
export const stub = (id) => ({ id, $keyOnly: true });
