import { expect, test } from '@jest/globals';
import { typeErrors } from '../harness/compiler.js';
import { generatePrismaClient } from './blog/database.js';

const MODEL = `
  import type { DtoBuilder } from 'nestjs-dtokit';
  export declare const builder: DtoBuilder;
  export abstract class PostRow { title!: string }
  export class Post { id!: number; title!: string; published!: boolean; created!: Date | null }`;

/** How each ORM's `source` is declared, with a filter that only it has, and a wrong use of that. */
const SOURCES = {
  fromTypeOrm: [
    `import { MoreThan, type Repository } from 'typeorm';
     import type { Sort } from 'nestjs-dtokit';
     declare const source: Repository<Post>;
     declare const sort: Sort;
     fromTypeOrm(builder, PostRow, source, { orderBy: sort, withDeleted: true });
     fromTypeOrm(builder, PostRow, source, { orderBy: { created: { direction: 'DESC' }, id: -1 } });
     declare class Thread { id: number; posts: Post[]; parent: Thread }
     declare const threads: Repository<Thread>;
     fromTypeOrm(builder, Thread, threads, {
       children: { posts: { where: { id: MoreThan(1) }, limit: 3 }, 'parent.posts': { limit: 1 } },
     });
     // @ts-expect-error
     fromTypeOrm(builder, Thread, threads, { children: { posts: { where: { id: 'one' } } } });
     fromTypeOrm(builder, PostRow, source.extend({ mine() {} }), { where: { id: 1 } });
     fromTypeOrm(builder, PostRow, source, {
       around: (read) => source.manager.transaction((it) => read(it.getRepository(Post))),
     });`,
    '[{ id: MoreThan(1) }, { published: true }]',
    `{ id: MoreThan('one') }`,
  ],
  fromMikroOrm: [
    `import type { EntityManager } from '@mikro-orm/postgresql';
     declare const em: EntityManager;
     fromMikroOrm(builder, PostRow, em, { where: { published: true }, orderBy: { created: 'desc' } });
     const source = em.getRepository(Post);`,
    '{ $or: [{ id: { $gt: 1 } }, { published: true }] }',
    `{ id: { $gt: true } }`,
  ],
  fromPrisma: [
    `import type { PrismaClient } from '../../build/prisma/client.js';
     declare const prisma: PrismaClient;
     fromPrisma(builder, PostRow, prisma.$extends({}).post, { where: { published: true } });
     const source = prisma.post;`,
    `{ comments: { some: { text: { contains: 'a' } } } }`,
    `{ id: { gt: 'one' } }`,
  ],
  fromDrizzle: [
    `import { eq } from 'drizzle-orm';
     import { drizzle } from 'drizzle-orm/node-postgres';
     import { boolean, integer, pgTable, timestamp } from 'drizzle-orm/pg-core';
     const posts = pgTable('posts', { id: integer().primaryKey(), published: boolean(), created: timestamp() });
     const source = drizzle('', { schema: { posts } }).query.posts;`,
    '(post, { gt }) => gt(post.id, 1)',
    `(post, { gt }) => gt(post.id, 'one')`,
  ],
};

function fixture(from, [declaration, right, wrong]: string[]) {
  const call = (query) => `${from}(builder, PostRow, source, ${query});`;
  const refused = (code) => `// @ts-expect-error\n${code}`;
  const published = from === 'fromDrizzle' ? 'eq(posts.published, true)' : '{ published: true }';
  return [
    `import { ${from} } from 'nestjs-dtokit/orm';`,
    `import { builder, Post, PostRow } from './model.js';`,
    declaration,
    'declare const after: PostRow | undefined;',
    `const query = { where: ${published}, orderBy: { created: 'desc' }, after };`,
    `const rows: AsyncIterable<PostRow> = ${call('query')}`,
    `${from}(builder, PostRow, source);`,
    call(`{ where: ${right}, orderBy: [{ created: 'asc nulls first' }, { id: 'desc' }] }`),
    refused(call(`{ where: ${wrong} }`)),
    refused(call(`{ where: { publishd: true } }`)),
    refused(call(`{ orderBy: { creatd: 'asc' } }`)),
    refused(call(`{ after: 5 }`)),
    refused(`${from}(builder, PostRow, {});`),
  ].join('\n');
}

test("where and orderBy have each ORM's own types", () => {
  generatePrismaClient();
  const files = Object.entries(SOURCES).map(([from, parts]) => [
    `${from}.ts`,
    fixture(from, parts),
  ]);
  expect(typeErrors({ 'model.ts': MODEL, ...Object.fromEntries(files) })).toEqual([]);
}, 180_000);
