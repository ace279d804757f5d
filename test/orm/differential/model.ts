import 'reflect-metadata';
import { DateOnly, Field, Json, Key } from 'nestjs-dtokit/core';

/**
 * The domain classes of the tables in tables.ts, and views over them. A property is its column in
 * camel case. The relations are:
 * - Owner: `mentor` (may be null) and `items`.
 * - Item: `owner` (required), `reviewer` (may be null), `notes`, `files`, and `tags` through `_ItemToTag`.
 * - Note: `item` (required), `parent` (may be null) and `replies`.
 * - File: `item`. Slot: `item`.
 *
 * Each connection gets new classes, since MikroORM changes the prototypes of its entities.
 */
export function defineModel() {
  class Owner {
    @Key(Number) declare id;
  }
  class Item {
    @Key(Number) declare id;
  }
  class Note {
    @Key(Number) declare id;
  }
  class Tag {
    @Key(Number) declare id;
  }
  class File {
    @Key(Uint8Array) declare id;
  }
  class Slot {
    @Key(String) declare kind;
    @Key(Number) declare number;
  }

  class OwnerName {
    @Field(String) name;
  }
  class OwnerPhone {
    @Field(String) phone;
  }
  class Lineage {
    @Field(String) phone;
    @Field(() => Lineage, { nullable: true, follow: 'full' }) mentor;
  }
  class NoteText {
    @Field(String) text;
  }
  class Thread {
    @Field(String) email;
    @Field(() => [Thread], { follow: 'full' }) replies;
  }
  class TagWord {
    @Field(String) word;
  }
  class FileName {
    @Field(String) name;
  }
  class ItemTitle {
    @Field(String) title;
  }
  class ItemValues {
    @Field(String, { nullable: true }) label;
    @Field(Number, { nullable: true }) rank;
    @Field(Number) ratio;
    @Field(Number) score;
    @Field(String, { coerce: true }) price;
    @Field(Boolean) pinned;
    @Field(String) status;
    @Field(Date, { nullable: true }) created;
    @Field(DateOnly, { nullable: true }) day;
    @Field(Json) meta;
  }
  class ItemRow {
    @Field(String) title;
    @Field(OwnerPhone) owner;
    @Field(OwnerName, { nullable: true }) reviewer;
    @Field([NoteText]) notes;
    @Field([FileName]) files;
  }
  class ItemTags {
    @Field([TagWord]) tags;
    @Field([NoteText]) notes;
  }
  class ItemThreads {
    @Field([Thread]) notes;
  }
  class ItemStubs {
    @Field(OwnerName, { follow: 'keys' }) owner;
    @Field(OwnerName, { follow: 'keys', nullable: true }) reviewer;
  }
  class ItemTotal {
    @Field(Number) total;
    @Field([NoteText]) notes;
  }
  class ItemWithJson {
    @Field(Json) owner;
  }
  class NoteAmount {
    @Field(Number) amount;
    @Field(Number, { count: 'replies' }) replyCount;
  }
  class OwnerCount {
    @Field(Number, { count: 'items' }) itemCount;
  }
  class ItemCounts {
    @Field(Number, { count: 'notes' }) noteCount;
    @Field(Number, { count: 'tags' }) tagCount;
    @Field(OwnerCount) owner;
  }
  class ItemList {
    @Field(String) title;
    @Field(OwnerName) owner;
    @Field(Number, { count: 'notes' }) noteCount;
    @Field([NoteAmount]) notes;
    @Field([TagWord]) tags;
  }
  class OwnerList {
    @Field([ItemList]) items;
  }
  class OwnerItems {
    @Field([ItemRow]) items;
  }
  class NoteRow {
    @Field(String) email;
    @Field(NoteText, { nullable: true }) parent;
  }
  class FileRow {
    @Field(String) name;
    @Field(ItemTitle, { nullable: true }) item;
  }
  class SlotRow {
    @Field(Number, { nullable: true }) level;
    @Field(ItemTitle, { nullable: true }) item;
  }

  const shown = [
    [Owner, { OwnerName, OwnerPhone, Lineage, OwnerItems, OwnerCount, OwnerList }],
    [Item, { ItemTitle, ItemValues, ItemRow, ItemTags, ItemThreads, ItemStubs }],
    [Item, { ItemTotal, ItemWithJson, ItemCounts, ItemList }],
    [Note, { NoteText, Thread, NoteRow, NoteAmount }],
    [Tag, { TagWord }],
    [File, { FileName, FileRow }],
    [Slot, { SlotRow }],
  ] as const;
  return {
    entities: { Owner, Item, Note, Tag, File, Slot } as Record<string, any>,
    views: Object.assign({}, ...shown.map(([, views]) => views)),
    registrations: shown.flatMap(([useClass, views]) =>
      Object.values(views).map((provide) => ({ provide, useClass })),
    ) as any[],
  };
}

const ITEM_ROW = { owner: {}, reviewer: {}, notes: {}, files: {} };
const ITEM_LIST = { owner: {}, notes: { replies: {} }, tags: {} };

/** For each view: its entity, and the relations that `find` must load for it. */
export const READS = {
  OwnerName: ['Owner', {}],
  OwnerPhone: ['Owner', {}],
  Lineage: ['Owner', { mentor: { mentor: { mentor: {} } } }],
  OwnerItems: ['Owner', { items: ITEM_ROW }],
  ItemTitle: ['Item', {}],
  ItemValues: ['Item', {}],
  ItemRow: ['Item', ITEM_ROW],
  ItemTags: ['Item', { tags: {}, notes: {} }],
  ItemThreads: ['Item', { notes: { replies: { replies: { replies: {} } } } }],
  ItemStubs: ['Item', { owner: {}, reviewer: {} }],
  ItemTotal: ['Item', { notes: {} }],
  ItemWithJson: ['Item', { owner: {} }],
  ItemCounts: ['Item', { notes: {}, tags: {}, owner: { items: {} } }],
  ItemList: ['Item', ITEM_LIST],
  OwnerList: ['Owner', { items: ITEM_LIST }],
  NoteText: ['Note', {}],
  NoteRow: ['Note', { parent: {} }],
  FileRow: ['File', { item: {} }],
  SlotRow: ['Slot', { item: {} }],
} as const;

export const keyOf = (entity: string) => (entity === 'Slot' ? ['kind', 'number'] : ['id']);
