import { differentialTest } from '../differential/launch.js';

const orm = 'mikro-orm';

differentialTest([
  { orm, version: 'mikro-orm-6', database: 'postgres', driver: 'pg' },
  { orm, version: 'mikro-orm-7', database: 'postgres', driver: 'pg', node: 26 },
  { orm, version: 'mikro-orm-7', database: 'mariadb', driver: 'mysql2', node: 26 },
  {
    orm,
    version: 'mikro-orm-7',
    database: 'sqlite',
    driver: 'node-sqlite',
    node: 26,
    inProcess: true,
  },
]);
