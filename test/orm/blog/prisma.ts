import { PrismaPg } from '@prisma/adapter-pg';
import { fromPrisma } from 'nestjs-dtokit/orm';
import { resolve } from 'node:path';
import pg from 'pg';

export async function connect(url, _entities, log) {
  const { PrismaClient } = await import(resolve('build/prisma/index.js'));
  const pool = new pg.Pool({ connectionString: url });
  const prisma = new PrismaClient({
    adapter: new PrismaPg(pool),
    log: [{ emit: 'event', level: 'query' }],
  });
  prisma.$on('query', ({ query }) => log(query));
  return {
    native: prisma,
    from: fromPrisma,
    source: (name) => prisma[name.toLowerCase()],
    inTransaction: (work) => prisma.$transaction((tx) => work(tx.post)),
    where: {
      published: { published: true },
      ids: (ids) => ({ id: { in: ids } }),
      either: { OR: [{ rank: 1 }, { published: false }] },
      commented: { comments: { some: {} } },
    },
    findPosts: (where) =>
      prisma.post.findMany({
        where,
        include: { author: true, comments: true },
        orderBy: [{ created: 'desc' }, { id: 'desc' }],
      }),
    busyConnections: () => pool.totalCount - pool.idleCount,
    async close() {
      await prisma.$disconnect();
      await pool.end();
    },
  };
}
