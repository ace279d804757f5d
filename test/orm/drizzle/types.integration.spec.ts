import { expect, test } from '@jest/globals';
import { typeErrors } from '../../harness/compiler.js';
import { samplesOf } from '../../harness/docs.js';
import { installVersion } from '../differential/launch.js';

const SAMPLES = samplesOf('docs/drizzle.md');

const IN_BOTH = {
  right: [
    '{ orderBy: sort }',
    "{ orderBy: [{ 'author.name': 'asc' }, { commentCount: 'desc' }, { created: 'asc nulls first' }] }",
    '{ orderBy: (post, { desc }) => [desc(post.created)] }',
    "{ children: { comments: { orderBy: { created: 'desc' }, limit: 3 } } }",
    '{ children: { comments: { orderBy: (comment, { desc }) => desc(comment.text) } } }',
    "{ children: { comments: { orderBy: sort }, 'author.posts': { limit: 1 } } }",
    '{ around: (read) => db.transaction((tx) => read(tx.query.posts)) }',
  ],
  wrong: [
    "{ orderBy: { creatd: 'asc' } }",
    "{ orderBy: { 'writer.name': 'asc' } }",
    '{ orderBy: (post) => post.creatd }',
    '{ children: { coments: { limit: 1 } } }',
  ],
};

function callsOf(database: string, own: typeof IN_BOTH) {
  const call = (query: string) => `fromDrizzle(builder, PostRow, db.query.posts, ${query});`;
  return [
    "import type { DtoBuilder, Sort } from 'nestjs-dtokit';",
    "import { fromDrizzle } from 'nestjs-dtokit/orm';",
    "import { PostRow } from './views.js';",
    database,
    'declare const builder: DtoBuilder;',
    'declare const sort: Sort;',
    ...[...IN_BOTH.right, ...own.right].map(call),
    ...[...IN_BOTH.wrong, ...own.wrong].map((query) => `// @ts-expect-error\n${call(query)}`),
  ].join('\n');
}

test('a query has the types of Drizzle 0.45', () => {
  const calls = callsOf("import { connect } from './database.js'; const db = connect();", {
    right: ["{ children: { comments: { where: (comment, { eq }) => eq(comment.text, 'a') } } }"],
    wrong: ['{ where: { id: 1 } }', '{ children: { comments: { where: { id: 1 } } } }'],
  });
  expect(typeErrors({ ...SAMPLES, 'calls.ts': calls })).toEqual([]);
}, 300_000);

test('a query has the types of Drizzle 1', () => {
  const folder = installVersion('drizzle-1');
  const database = `
    import { defineRelations } from 'drizzle-orm';
    import { drizzle } from 'drizzle-orm/node-postgres';
    import * as schema from './schema.js';
    const relations = defineRelations(schema, (r) => ({
      posts: {
        author: r.one.authors({ from: r.posts.authorId, to: r.authors.id }),
        comments: r.many.comments({ from: r.posts.id, to: r.comments.postId }),
      },
    }));
    const db = drizzle('', { relations });`;
  const calls = callsOf(database, {
    right: [
      "{ where: { OR: [{ tenantId: 1 }, { author: { name: 'a' } }] } }",
      "{ orderBy: { comments: 'desc(count)', author: { name: 'asc' } } }",
      "{ children: { comments: { where: { text: 'a' } } } }",
    ],
    wrong: ["{ where: { id: 'one' } }", '{ children: { comments: { where: { txt: 1 } } } }'],
  });
  // The first line and the end of the schema have the relations of Drizzle 0.45.
  const tables = SAMPLES['schema.ts'].replace(/^.*\n|export const postRelations[^]*/g, '');
  const files = {
    [`${folder}/schema.ts`]: tables,
    [`${folder}/views.ts`]: SAMPLES['views.ts'],
    [`${folder}/calls.ts`]: calls,
  };
  expect(typeErrors(files)).toEqual([]);
}, 300_000);
