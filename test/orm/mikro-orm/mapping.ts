import { EntitySchema, Type } from '@mikro-orm/core';
import type { DatabaseName } from '../differential/subject.js';
import { STATUSES } from '../differential/tables.js';

const nullable = true;

/** Without a custom type, MikroORM tells binary keys apart by their UTF-8 text, and merges some rows. */
class Bytes extends Type {
  override convertToJSValue(value) {
    return Buffer.from(value);
  }
}

const BYTES = { postgres: 'bytea', mariadb: 'binary(16)', sqlite: 'blob' };

/**
 * The entities of the shared tables.
 * @param changes By entity: options to add, with `properties` to add or to change.
 */
export function schemasOf(entities, database: DatabaseName, withRules: boolean, changes = {}) {
  const id = () => ({ type: 'integer', primary: true });
  const integer = (more = {}) => ({ type: 'integer', ...more });
  const string = (more = {}) => ({ type: 'string', length: 50, ...more });
  const time = () => ({ type: 'datetime', length: 6, nullable });
  const status = (more = {}) => ({ type: 'string', enum: true, items: STATUSES, ...more });
  const toOne = (name, more = {}) => ({ kind: 'm:1', entity: () => entities[name], ...more });
  const toMany = (name, mappedBy) => ({ kind: '1:m', entity: () => entities[name], mappedBy });
  const onLoad = (hook) => ({ onLoad: [({ entity }) => void hook(entity)] });
  const present = { cond: { deletedAt: null }, default: true };
  const rules = {
    Owner: {
      hooks: onLoad((owner) => owner.isPrivate && (owner.phone = '***')),
    },
    Item: {
      filters: { present, tenant: { cond: ({ tenant }) => ({ tenant }), default: true } },
      hooks: onLoad((item) => {
        if (!item.notes.isInitialized()) return;
        item.total = item.notes.getItems().reduce((sum, { amount }) => sum + amount, 0);
      }),
    },
    Note: { filters: { present }, hooks: onLoad((note) => (note.email = '***')) },
  };
  function schema(name, tableName, properties) {
    const { properties: changed = {}, ...options } = changes[name] ?? {};
    for (const [property, more] of Object.entries<object>(changed)) {
      properties[property] = more && { ...properties[property], ...more };
      if (!more) delete properties[property];
    }
    const own = { class: entities[name], tableName, properties };
    return new EntitySchema({ ...own, ...(withRules && rules[name]), ...changes['*'], ...options });
  }
  return [
    schema('Owner', 'owners', {
      ...{ id: id(), tenant: integer(), name: string(), phone: string() },
      isPrivate: { type: 'boolean' },
      password: string({ lazy: withRules }),
      mentor: toOne('Owner', { nullable, ref: true }),
      items: toMany('Item', 'owner'),
    }),
    schema('Item', 'items', {
      ...{ id: id(), tenant: integer(), title: string(), label: string({ nullable }) },
      ...{ body: { type: 'text' }, rank: integer({ nullable }), cents: integer() },
      ...{ big: { type: 'bigint' }, ratio: { type: 'float' }, score: { type: 'double' } },
      price: { type: 'decimal', precision: 30, scale: 10 },
      ...{ pinned: { type: 'boolean' }, status: status(), meta: { type: 'json' } },
      ...{ created: time(), day: { type: 'date', nullable }, deletedAt: time() },
      ...{ owner: toOne('Owner'), reviewer: toOne('Owner', { nullable }) },
      ...{ notes: toMany('Note', 'item'), files: toMany('File', 'item') },
      slots: toMany('Slot', 'item'),
      tags: {
        ...{ kind: 'm:n', entity: () => entities.Tag, owner: true },
        ...{ pivotTable: '_ItemToTag', joinColumn: 'A', inverseJoinColumn: 'B' },
      },
    }),
    schema('Note', 'notes', {
      ...{ id: id(), tenant: integer(), text: string(), email: string(), amount: integer() },
      ...{ deletedAt: time(), item: toOne('Item'), parent: toOne('Note', { nullable }) },
      replies: toMany('Note', 'parent'),
    }),
    schema('Tag', 'tags', {
      id: id(),
      word: string(),
      items: { ...toMany('Item', 'tags'), kind: 'm:n' },
    }),
    schema('File', 'files', {
      id: { type: new Bytes(), primary: true, columnType: BYTES[database] },
      ...{ name: string(), item: toOne('Item') },
    }),
    schema('Slot', 'slots', {
      ...{ kind: status({ primary: true }), number: id() },
      ...{ level: integer({ nullable }), item: toOne('Item') },
    }),
  ];
}
