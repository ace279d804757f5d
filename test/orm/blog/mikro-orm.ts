import { EntitySchema, MikroORM } from '@mikro-orm/postgresql';
import { fromMikroOrm } from 'nestjs-dtokit/orm';

const nullable = true;
const id = { type: 'integer', primary: true };
const text = { type: 'text' };
const integer = { type: 'integer', nullable };
const toOne = (entity, more = {}) => ({ kind: 'm:1', entity, ...more });
const toMany = (entity, mappedBy) => ({ kind: '1:m', entity, mappedBy });

export async function connect(url, entities, log) {
  const schema = (name, tableName, properties, more = {}) =>
    new EntitySchema({
      class: entities[name],
      tableName,
      properties: structuredClone(properties),
      ...more,
    });
  const schemas = [
    schema('Address', undefined, { city: text, street: text }, { embeddable: true }),
    schema('Author', 'authors', {
      ...{ id, name: text, email: text, password: text },
      address: { kind: 'embedded', entity: 'Address', prefix: false },
      mentor: toOne('Author', { nullable, ref: true }),
      posts: toMany('Post', 'author'),
      profile: { kind: '1:1', entity: 'Profile', mappedBy: 'author', nullable },
    }),
    schema('Profile', 'profiles', {
      ...{ id, motto: text, secret: text },
      author: { kind: '1:1', entity: 'Author', inversedBy: 'profile', owner: true },
    }),
    schema('Post', 'posts', {
      ...{ id, title: text, body: text, secret: text },
      created: { type: 'Date', fieldName: 'created_at', nullable },
      edited: { type: 'Date', columnType: 'timestamp', nullable },
      day: { type: 'date', nullable },
      rank: integer,
      score: { type: 'double' },
      price: { type: 'decimal', nullable },
      label: { type: 'text', nullable },
      published: { type: 'boolean' },
      mood: { type: 'string' },
      meta: { type: 'json' },
      author: toOne('Author', { eager: true }),
      comments: toMany('Comment', 'post'),
      media: toMany('Media', 'post'),
      pins: toMany('Pin', 'post'),
      tags: {
        kind: 'm:n',
        entity: 'Tag',
        owner: true,
        pivotTable: '_PostToTag',
        joinColumn: 'A',
        inverseJoinColumn: 'B',
      },
    }),
    schema('Comment', 'comments', {
      ...{ id: { type: 'bigint', primary: true }, text, tip: { type: 'decimal' }, secret: text },
      post: toOne('Post', { eager: true }),
      parent: toOne('Comment', { nullable }),
      replies: toMany('Comment', 'parent'),
    }),
    schema('Pin', 'pins', {
      post: toOne('Post', { primary: true }),
      author: toOne('Author', { primary: true, ref: true }),
      note: text,
    }),
    schema('Tag', 'tags', { id, word: text, secret: text }),
    schema(
      'Media',
      'media',
      { id, kind: text, secret: text, post: toOne('Post') },
      { abstract: true, discriminatorColumn: 'kind' },
    ),
    schema(
      'Photo',
      undefined,
      { width: integer },
      { extends: 'Media', discriminatorValue: 'photo' },
    ),
    schema(
      'Video',
      undefined,
      { seconds: integer },
      { extends: 'Media', discriminatorValue: 'video' },
    ),
    schema('Reading', 'readings', {
      sensor: { type: 'text', primary: true },
      taken: { type: 'Date', primary: true },
      level: integer,
    }),
    schema('Shelf', 'shelves', {
      ...{ room: { type: 'text', primary: true }, slot: id, level: integer },
      boxes: toMany('Box', 'shelf'),
    }),
    schema('Box', 'boxes', { id, shelf: toOne('Shelf', { fieldNames: ['room', 'slot'] }) }),
  ];
  function onQuery(sql) {
    log(sql);
    return sql;
  }
  const orm = await MikroORM.init({ clientUrl: url, entities: schemas, onQuery });
  return {
    native: orm,
    from: fromMikroOrm,
    source: (_name) => orm.em,
    inTransaction: (work) => orm.em.fork().transactional(work),
    where: {
      published: { published: true },
      ids: (ids) => ({ id: { $in: ids } }),
      either: { $or: [{ rank: 1 }, { published: false }] },
      commented: { comments: { text: { $like: 'Comment%' } } },
    },
    findPosts: (where) =>
      orm.em.fork().find(entities.Post, where, {
        populate: ['author', 'comments'],
        orderBy: { created: 'desc', id: 'desc' },
      } as any),
    busyConnections: () => orm.em.getKnex().client.pool.numUsed(),
    close: () => orm.close(),
  };
}
