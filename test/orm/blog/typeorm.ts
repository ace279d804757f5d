import { fromTypeOrm } from 'nestjs-dtokit/orm';
import { DataSource, EntitySchema, In } from 'typeorm';

const nullable = true;
const id = { type: 'int', primary: true };
const text = { type: 'text' };
const toOne = (target, name, more = {}) => ({
  type: 'many-to-one',
  target,
  joinColumn: { name },
  ...more,
});
const toMany = (target, inverseSide) => ({ type: 'one-to-many', target, inverseSide });

export async function connect(url, entities, log) {
  const schema = (name, tableName, columns, relations = {}, more = {}) =>
    new EntitySchema({ name, target: entities[name], tableName, columns, relations, ...more });
  const child = (name, discriminatorValue, columns) =>
    schema(name, undefined, columns, {}, { type: 'entity-child', discriminatorValue });
  const address = new EntitySchema<any>({
    name: 'Address',
    columns: { city: text, street: text } as any,
  });
  const schemas = [
    schema(
      'Author',
      'authors',
      { id, name: text, email: text, password: text },
      {
        mentor: toOne('Author', 'mentor_id'),
        posts: toMany('Post', 'author'),
        profile: { type: 'one-to-one', target: 'Profile', inverseSide: 'author' },
      },
      { embeddeds: { address: { schema: address, prefix: false } } },
    ),
    schema(
      'Profile',
      'profiles',
      { id, motto: text, secret: text },
      { author: toOne('Author', 'author_id', { type: 'one-to-one', inverseSide: 'profile' }) },
    ),
    schema(
      'Post',
      'posts',
      {
        ...{ id, title: text, body: text, secret: text },
        created: { type: 'timestamptz', name: 'created_at', nullable },
        edited: { type: 'timestamp', nullable },
        day: { type: 'date', nullable },
        // The table has nulls here.
        rank: { type: 'int' },
        score: { type: 'float8' },
        price: { type: 'numeric', nullable },
        label: { type: 'text', nullable },
        published: { type: 'boolean' },
        mood: { type: 'enum', enum: ['calm', 'rough'] },
        meta: { type: 'jsonb' },
      },
      {
        author: toOne('Author', 'author_id', { eager: true }),
        comments: toMany('Comment', 'post'),
        media: toMany('Media', 'post'),
        pins: toMany('Pin', 'post'),
        tags: {
          type: 'many-to-many',
          target: 'Tag',
          joinTable: {
            name: '_PostToTag',
            joinColumn: { name: 'A' },
            inverseJoinColumn: { name: 'B' },
          },
        },
      },
    ),
    schema(
      'Comment',
      'comments',
      { id: { type: 'bigint', primary: true }, text, tip: { type: 'numeric' }, secret: text },
      {
        post: toOne('Post', 'post_id'),
        parent: toOne('Comment', 'parent_id'),
        replies: toMany('Comment', 'parent'),
      },
    ),
    schema(
      'Pin',
      'pins',
      { postId: { ...id, name: 'post_id' }, authorId: { ...id, name: 'author_id' }, note: text },
      { post: toOne('Post', 'post_id'), author: toOne('Author', 'author_id') },
    ),
    schema('Tag', 'tags', { id, word: text, secret: text }),
    schema(
      'Media',
      'media',
      { id, secret: text },
      { post: toOne('Post', 'post_id') },
      { inheritance: { pattern: 'STI', column: { name: 'kind', type: 'text' } } },
    ),
    child('Photo', 'photo', { width: { type: 'int' } }),
    child('Video', 'video', { seconds: { type: 'int' } }),
    schema('Reading', 'readings', {
      sensor: { type: 'text', primary: true },
      taken: { type: 'timestamptz', primary: true },
      level: { type: 'int', nullable },
    }),
    schema(
      'Shelf',
      'shelves',
      { room: { type: 'text', primary: true }, slot: id, level: { type: 'int', nullable } },
      { boxes: toMany('Box', 'shelf') },
    ),
    schema(
      'Box',
      'boxes',
      { id },
      {
        shelf: {
          type: 'many-to-one',
          target: 'Shelf',
          joinColumn: ['room', 'slot'].map((name) => ({ name, referencedColumnName: name })),
        },
      },
    ),
  ];
  const quiet = () => {};
  const logger: any = { logQuery: log, logQueryError: quiet, logQuerySlow: quiet, log: quiet };
  const dataSource = await new DataSource({
    type: 'postgres',
    url,
    entities: schemas,
    logger,
  }).initialize();
  const { master: pool } = dataSource.driver as any;
  return {
    native: dataSource,
    from: fromTypeOrm,
    source: (name) => dataSource.getRepository(entities[name]),
    inTransaction: (work) =>
      dataSource.transaction((manager) => work(manager.getRepository(entities.Post))),
    where: {
      published: { published: true },
      ids: (ids) => ({ id: In(ids) }),
      either: [{ rank: 1 }, { published: false }],
      commented: { comments: { text: In(['Comment 0', 'Comment 1']) } },
    },
    findPosts: (where) =>
      dataSource.getRepository(entities.Post).find({
        where,
        relations: { author: true, comments: true },
        order: { created: 'DESC', id: 'DESC' },
      }),
    busyConnections: () => pool.totalCount - pool.idleCount,
    close: () => dataSource.destroy(),
  };
}
