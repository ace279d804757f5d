import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MikroORM, EntitySchema as MikroSchema } from '@mikro-orm/postgresql';
import { Controller, Get, Inject, Req } from '@nestjs/common';
import { drizzle } from 'drizzle-orm/node-postgres';
import { DtoBuilder, PartialLoad } from 'nestjs-dtokit';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { DataSource, EntitySchema } from 'typeorm';
import { bodies, startApp } from '../harness/app.js';
import { typeErrors } from '../harness/compiler.js';
import { emitSamples, samplesOf } from '../harness/docs.js';
import { startBlog } from './blog/database.js';
import { connectOrm } from './blog/orms.js';

const PAGE = 'docs/transactions.md';
const TENANTS = ["o'neill", 'other'];
const load = emitSamples(PAGE, 'transactions');
let blog, url, Post, PostRow;

beforeAll(async () => {
  blog = await startBlog(5000);
  const [, policy] = /```sql\n([^]*?)```/.exec(readFileSync(PAGE, 'utf8'));
  await blog.run(`ALTER TABLE posts ADD tenant text;
    UPDATE posts SET tenant = CASE WHEN id % 3 = 0 THEN 'other' ELSE 'o''neill' END;
    CREATE ROLE app LOGIN; GRANT SELECT ON posts TO app; ${policy}`);
  url = blog.url.replace('test@', 'app@');
  ({ Post, PostRow } = await load('posts'));
});
afterAll(() => blog.stop());

test('the recipes compile', () => {
  const client = `export * from '${resolve('build/prisma/client.js')}';`;
  expect(typeErrors({ ...samplesOf(PAGE), 'generated/client.ts': client })).toEqual([]);
}, 120_000);

async function controllerOf(recipe: string, db: unknown) {
  const postsOf = (await load('sources'))[recipe];
  @Controller('posts')
  class PostsController {
    @Inject(DtoBuilder) builder;
    @Get() @PartialLoad(PostRow) list(@Req() { tenant }) {
      return postsOf(this.builder, db, tenant);
    }
  }
  return { controllers: [PostsController] };
}

const columns = { id: { type: 'int', primary: true }, title: { type: 'text' } } as const;

/** Each has two connections, so that the tenants take turns on them. */
const APPLICATIONS = {
  async TypeORM() {
    const entities = [
      new EntitySchema({ name: 'Post', target: Post, tableName: 'posts', columns }),
    ];
    const db = await new DataSource({ type: 'postgres', url, entities, poolSize: 2 }).initialize();
    return [await controllerOf('withTypeOrm', db), () => db.destroy()];
  },
  async Prisma() {
    const orm = await connectOrm('Prisma', url);
    return [await controllerOf('withPrisma', orm.native), orm.close];
  },
  async MikroORM() {
    const entities = [
      new MikroSchema<any>({ class: Post, tableName: 'posts', properties: columns }),
    ];
    const orm = await MikroORM.init({ clientUrl: url, entities, pool: { min: 0, max: 2 } });
    return [await controllerOf('withMikroOrm', orm.em), () => orm.close()];
  },
  async Drizzle() {
    const { schema } = await load('posts');
    const db = drizzle({ connection: { connectionString: url, max: 2 }, schema });
    return [await controllerOf('withDrizzle', db), () => db.$client.end()];
  },
};

const tenantGuard = {
  canActivate(context) {
    const request = context.switchToHttp().getRequest();
    request.tenant = request.headers['x-tenant'];
    return true;
  },
};

test.each(Object.keys(APPLICATIONS))(
  'with the recipe for %s, two tenants load at once, and each gets exactly its own rows',
  async (name) => {
    const [metadata, disconnect] = await APPLICATIONS[name]();
    const { get, loadAll, close } = await startApp('express', {
      ...metadata,
      views: [{ provide: PostRow, useClass: Post }],
      partialLoad: { paging: 500 },
      configure: (app) => app.useGlobalGuards(tenantGuard),
    });
    async function idsOf(tenant) {
      const send = (previous?) => get('/posts', previous).set('x-tenant', tenant).expect(200);
      return bodies(await loadAll('/posts', send)).flatMap((chunk) =>
        chunk.flatMap((it) => it?.id ?? []),
      );
    }
    try {
      expect(await Promise.all([...TENANTS, 'nobody'].map(idsOf))).toEqual([
        await blog.column('SELECT id FROM posts WHERE id % 3 > 0 ORDER BY id'),
        await blog.column('SELECT id FROM posts WHERE id % 3 = 0 ORDER BY id'),
        [],
      ]);
    } finally {
      await close();
      await disconnect();
    }
  },
);
