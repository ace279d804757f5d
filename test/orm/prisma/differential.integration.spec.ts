import { differentialTest } from '../differential/launch.js';
import { generateClient } from './generate.js';

const orm = 'prisma';

differentialTest(
  [
    { orm, version: 'prisma-7', database: 'postgres', driver: 'pg' },
    { orm, version: 'prisma-6', database: 'postgres', driver: 'pg' },
    { orm, version: 'prisma-6', database: 'postgres', driver: 'pg-rust-engine' },
    { orm, version: 'prisma-7', database: 'mariadb', driver: 'mariadb' },
    { orm, version: 'prisma-7', database: 'sqlite', driver: 'libsql', inProcess: true },
  ],
  generateClient,
);
