export { fromDrizzle } from './drizzle/from-drizzle.js';
export { fromMikroOrm } from './mikro-orm/from-mikro-orm.js';
export { fromPrisma } from './prisma/from-prisma.js';
export { fromTypeOrm } from './typeorm/from-type-orm.js';
export { keysetPages, type KeysetOptions, type KeysetPage } from './keyset/keyset-pages.js';
export type { OrmQuery } from './source/query.js';
export type { OrmSource } from './source/view-source.js';
