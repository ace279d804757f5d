import { defineModel } from './model.js';

const MODULES = {
  TypeORM: () => import('./typeorm.js'),
  MikroORM: () => import('./mikro-orm.js'),
  Prisma: () => import('./prisma.js'),
  Drizzle: () => import('./drizzle.js'),
};

export const ORMS = Object.keys(MODULES);

/** One ORM on the blog's tables, with its own domain classes and views. `log` gets each query. */
export async function connectOrm(name: string, url: string, log: (sql: string) => void = () => {}) {
  const model = defineModel();
  const { connect } = await MODULES[name]();
  const orm = await connect(url, model.entities, log);
  return { ...model, ...orm };
}
