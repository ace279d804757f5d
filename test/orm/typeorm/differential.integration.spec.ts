import { differentialTest } from '../differential/launch.js';
import type { Setup } from '../differential/subject.js';

const DATABASES = [
  { database: 'postgres', driver: 'pg' },
  { database: 'mariadb', driver: 'mysql2' },
  { database: 'sqlite', driver: 'better-sqlite3', inProcess: true, node: 26 },
];

differentialTest(
  ['typeorm-0.3', 'typeorm-1'].flatMap((version) =>
    DATABASES.map((it) => ({ orm: 'typeorm', version, ...it }) as Setup),
  ),
);
