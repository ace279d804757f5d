import { Key } from 'nestjs-dtokit/core';
import { entity } from '../data-source.js';
import { id, integer, text, toMany, toOne } from '../entities.js';

/** A class whose key is `id`. */
export function keyed(name: string, type: any = Number) {
  const target = { [name]: class {} }[name];
  Key(type)(target.prototype, 'id');
  return target as any;
}

/**
 * Owners, items and notes on the shared tables, with few columns.
 * @param more Gives further or other properties for each class, and may give methods to the classes.
 */
export function entitiesWith(more = (_classes): any => ({})) {
  const classes = { Owner: keyed('Owner'), Item: keyed('Item'), Note: keyed('Note') };
  const { Owner, Item, Note } = classes;
  const { owner, item, note, itemOptions, others = [] } = more(classes);
  const entities = [
    entity(Owner, 'owners', {
      ...{ id: id(), name: text(), items: toMany(() => Item, 'owner') },
      ...owner,
    }),
    entity(
      Item,
      'items',
      {
        ...{ id: id(), tenant: integer(), title: text(), cents: integer() },
        ...{ owner: toOne(() => Owner, 'owner_id'), notes: toMany(() => Note, 'item') },
        ...item,
      },
      itemOptions,
    ),
    entity(Note, 'notes', {
      ...{ id: id(), amount: integer(), item: toOne(() => Item, 'item_id') },
      ...note,
    }),
    ...others,
  ];
  return { ...classes, entities };
}
