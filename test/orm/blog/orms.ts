import { defineModel } from './model.js';

const MODULES = {
  TypeORM: () => import('./typeorm.js'),
  MikroORM: () => import('./mikro-orm.js'),
  Prisma: () => import('./prisma.js'),
  Drizzle: () => import('./drizzle.js'),
};

export const ORMS = Object.keys(MODULES);

/** A listener makes MikroORM's source give entities for every view. */
export const WITH_ENTITIES = 'MikroORM, with entities';

/** One ORM on the blog's tables, with its own domain classes and views. `log` gets each query. */
export async function connectOrm(name: string, url: string, log: (sql: string) => void = () => {}) {
  const model = defineModel();
  const { connect } = await MODULES[name.split(',')[0]]();
  const orm = await connect(url, model.entities, log);
  if (name === WITH_ENTITIES) orm.native.em.getEventManager().registerSubscriber({ onLoad() {} });
  return { ...model, ...orm };
}
