import {
  AfterLoad,
  Column,
  DeleteDateColumn,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import type { DatabaseName } from '../differential/subject.js';
import { STATUSES } from '../differential/tables.js';
import { entity } from './data-source.js';

const nullable = true;

/** SQLite gives a decimal as a number. */
const asText = { from: String, to: (it) => it };

export const TYPES = {
  postgres: {
    ...{ float: 'real', double: 'double precision', time: 'timestamptz', json: 'jsonb' },
    ...{ status: 'enum', bytes: 'bytea' },
  },
  mariadb: {
    ...{ float: 'float', double: 'double', time: 'datetime', json: 'json' },
    ...{ status: 'enum', bytes: 'binary' },
  },
  sqlite: {
    ...{ float: 'real', double: 'real', time: 'datetime', json: 'simple-json' },
    ...{ status: 'simple-enum', bytes: 'blob' },
  },
} as Record<DatabaseName, Record<string, any>>;

export const id = () => PrimaryColumn({ type: Number });
export const text = (options = {}) => Column({ type: String, ...options });
export const integer = (options = {}) => Column('int', options);
export const toOne = (target, name: string, options = {}) => [
  ManyToOne(target, options),
  JoinColumn({ name }),
];
export const toMany = (target, inverse: string, options = {}) =>
  OneToMany(target, inverse, options);
export const tagsOf = (target) => [
  ManyToMany(target),
  JoinTable({ name: '_ItemToTag', joinColumn: { name: 'A' }, inverseJoinColumn: { name: 'B' } }),
];

/** Maps the classes of model.ts to the shared tables. */
export function mapEntities(entities, database: DatabaseName, withRules: boolean) {
  const { Owner, Item, Note, Tag, File, Slot } = entities;
  const types = TYPES[database];
  const required = { nullable: false };
  const deletedAt = () =>
    (withRules ? DeleteDateColumn : Column)({ type: types.time, name: 'deleted_at', nullable });
  const hook = (target, afterLoad) =>
    withRules && (Object.assign(target.prototype, { afterLoad }), { afterLoad: AfterLoad() });
  return [
    entity(Owner, 'owners', {
      ...{ id: id(), tenant: integer(), name: text(), phone: text() },
      isPrivate: Column('boolean', { name: 'is_private' }),
      password: text({ select: !withRules }),
      mentor: toOne(() => Owner, 'mentor_id'),
      items: toMany(() => Item, 'owner'),
      ...hook(Owner, function () {
        if (this.isPrivate) this.phone = '***';
      }),
    }),
    entity(Item, 'items', {
      ...{ id: id(), tenant: integer(), title: text(), label: text({ nullable }) },
      ...{ body: Column('text'), rank: integer({ nullable }), cents: integer() },
      ...{ big: Column('bigint'), ratio: Column(types.float), score: Column(types.double) },
      ...{
        price: Column('decimal', { transformer: asText }),
        pinned: Column('boolean'),
        meta: Column(types.json),
      },
      status: Column(types.status, { enum: STATUSES }),
      created: Column(types.time, { nullable }),
      day: Column('date', { nullable }),
      deletedAt: deletedAt(),
      owner: toOne(() => Owner, 'owner_id', required),
      reviewer: toOne(() => Owner, 'reviewer_id'),
      notes: toMany(() => Note, 'item'),
      files: toMany(() => File, 'item'),
      tags: tagsOf(() => Tag),
      ...hook(Item, function () {
        this.total = this.notes?.reduce((sum, note) => sum + note.amount, 0);
      }),
    }),
    entity(Note, 'notes', {
      ...{ id: id(), tenant: integer(), text: text(), email: text(), amount: integer() },
      deletedAt: deletedAt(),
      item: toOne(() => Item, 'item_id', required),
      parent: toOne(() => Note, 'parent_id'),
      replies: toMany(() => Note, 'parent'),
    }),
    entity(Tag, 'tags', { id: id(), word: text() }),
    entity(File, 'files', {
      id: PrimaryColumn(types.bytes),
      name: text(),
      item: toOne(() => Item, 'item_id', required),
    }),
    entity(Slot, 'slots', {
      kind: PrimaryColumn(types.status, { enum: STATUSES }),
      number: id(),
      level: integer({ nullable }),
      item: toOne(() => Item, 'item_id', required),
    }),
  ];
}
