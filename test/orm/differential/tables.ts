import { range } from '../../harness/kit.js';
import type { Connection, DatabaseName } from './subject.js';

export const ITEMS = 260;

/** Neither this order nor its reverse is that of the alphabet. */
export const STATUSES = ['open', 'draft', 'review', 'closed'];

const statusList = STATUSES.map((it) => `'${it}'`).join(', ');

const TYPES = {
  postgres: {
    ...{ float: 'real', double: 'double precision', time: 'timestamptz', json: 'jsonb' },
    ...{ status: '"Status"', bytes: 'bytea' },
  },
  mariadb: {
    ...{ float: 'float', double: 'double', time: 'datetime(6)', json: 'json' },
    ...{ status: `enum(${statusList})`, bytes: 'binary(16)' },
  },
  sqlite: {
    ...{ float: 'real', double: 'real', time: 'datetime', json: 'text' },
    ...{ status: 'text', bytes: 'blob' },
  },
};

function tablesOf(database: DatabaseName) {
  const { float, double, time, json, status, bytes } = TYPES[database];
  return {
    owners: `id integer primary key, tenant integer not null, name varchar(50) not null,
      phone varchar(50) not null, is_private boolean not null, password varchar(50) not null,
      mentor_id integer`,
    items: `id integer primary key, tenant integer not null, title varchar(50) not null,
      label varchar(50), body text not null, "rank" integer, cents integer not null,
      big bigint not null, ratio ${float} not null, score ${double} not null,
      price decimal(30, 10) not null, pinned boolean not null, status ${status} not null,
      created ${time}, day date, meta ${json} not null, deleted_at ${time},
      owner_id integer not null, reviewer_id integer`,
    notes: `id integer primary key, tenant integer not null, text varchar(50) not null,
      email varchar(50) not null, amount integer not null, deleted_at ${time},
      item_id integer not null, parent_id integer`,
    tags: 'id integer primary key, word varchar(50) not null',
    // These are the names that Prisma gives the columns of a junction table.
    _ItemToTag: '"A" integer not null, "B" integer not null, primary key ("A", "B")',
    files: `id ${bytes} primary key, name varchar(50) not null, item_id integer not null`,
    slots: `kind ${status} not null, number integer not null, level integer,
      item_id integer not null, primary key (kind, number)`,
  };
}

/** Text that breaks a query which does not keep values apart from SQL, and text that ties. */
const LABELS = [
  "it's",
  'why?',
  ':dtokit_1',
  '$1',
  'back\\slash',
  '',
  'Ünï',
  'abc',
  'ABC',
  '7',
  null,
];

class Sql {
  constructor(readonly text: string) {}
}

function rowsOf(database: DatabaseName, { sqliteTime }: Connection) {
  function time(microseconds: number) {
    const date = new Date(Date.UTC(2024, 2, 31, 0, 59, 59) + Math.floor(microseconds / 1000));
    if (database === 'sqlite') return new Sql(sqliteTime(date, false));
    const text = date.toISOString().slice(0, -1) + String(microseconds % 1000).padStart(3, '0');
    return database === 'postgres' ? `${text}Z` : text;
  }
  function day(number: number) {
    const date = new Date(Date.UTC(2024, 1, 27 + number));
    if (database === 'sqlite') return new Sql(sqliteTime(date, true));
    return date.toISOString().slice(0, 10);
  }
  function bytes(n: number) {
    const hex = ((n * 2654435761) % 2 ** 32).toString(16).padStart(8, '0').repeat(3) + '00ff8000';
    return new Sql(database === 'postgres' ? `'\\x${hex}'` : `x'${hex}'`);
  }
  const tenantOf = (n: number) => 1 + (n % 2);
  // Some SQLite drivers refuse an integer that a number cannot hold.
  const firstBig = database === 'sqlite' ? 2n ** 52n : 2n ** 53n;
  const items = range(ITEMS, 1);
  return {
    // An owner, its mentor and its items have one tenant. A chain has at most two mentors.
    owners: range(14, 1).map((n) => [
      ...[n, tenantOf(n), `Owner ${(n * 5) % 9}`, `555-${n}`, n % 3 === 0, 'hunter2'],
      n > 2 ? n - 2 * Math.ceil(n / 4) : null,
    ]),
    items: items.map((n) => [
      ...[n, tenantOf(n), `Item ${(n * 37) % 101}`, LABELS[(n * 3) % 11]],
      // MariaDB sorts by the first 1024 bytes, and compares them all.
      `${'Some words. '.repeat(90)}${(n * 7) % 23}`,
      ...[n % 4 || null, (n * 53) % 1700, firstBig + BigInt((n * 11) % 31)],
      ...[(n % 13) / 10 + 0.1, (n % 19) / 7 + 0.1],
      new Sql(database === 'sqlite' ? `12.${n % 6}5` : `12345678901234567890.000000000${n % 6}`),
      ...[n % 5 === 0, STATUSES[(n * n + (n >> 2)) % 4]],
      n % 11 ? time(Math.floor(((n * 7919) % ITEMS) / 3) * 173) : null,
      ...[n % 13 ? day(n % 5) : null, JSON.stringify({ words: n }), n % 9 ? null : time(0)],
      ...[1 + ((n - 1) % 14), n % 3 ? 1 + ((n + 3) % 14) : null],
    ]),
    // An item has up to three notes, each a reply to the one before it.
    notes: items.flatMap((n) =>
      range(n % 4)
        .reverse()
        .map((k) => [
          ...[n * 4 + k, tenantOf(n), `Note ${k}`, `${n}.${k}@example.com`, n + k],
          ...[k === 2 && n % 3 === 0 ? time(0) : null, n, k > 0 ? n * 4 + k - 1 : null],
        ]),
    ),
    tags: range(3, 1).map((n) => [n, `Tag ${n}`]),
    _ItemToTag: items.flatMap((n) => [3, 2, 1].filter((k) => k <= n % 5).map((k) => [n, k])),
    files: range(130, 1).map((n) => [bytes(n), `File ${n % 7}`, 1 + (n % 40)]),
    slots: range(130).map((n) => [STATUSES[n % 4], n >> 2, n % 3 || null, 1 + n]),
  };
}

/** Runs SQL that is written with PostgreSQL's quotes. */
export function executor(database: DatabaseName, { execute }: Connection) {
  return (sql: string) =>
    execute(database === 'mariadb' ? sql.replace(/"(\w+)"(?!:)/g, '`$1`') : sql);
}

function literal(database: DatabaseName, value: unknown) {
  if (value instanceof Sql) return value.text;
  if (typeof value !== 'string') return String(value);
  const text = value.replaceAll("'", "''");
  const quoted = `'${database === 'mariadb' ? text.replaceAll('\\', '\\\\') : text}'`;
  // The raw queries of some ORMs take these characters for placeholders, even in quotes.
  if (!/[?$]|^:|\\/.test(value)) return quoted;
  const hex = Buffer.from(value).toString('hex');
  if (database === 'postgres') return `convert_from(decode('${hex}', 'hex'), 'UTF8')`;
  return `cast(x'${hex}' as ${database === 'sqlite' ? 'text' : 'char'})`;
}

export async function fillTables(database: DatabaseName, connection: Connection) {
  const execute = executor(database, connection);
  for (const [table, rows] of Object.entries<unknown[][]>(rowsOf(database, connection))) {
    const values = rows.map((row) => `(${row.map((it) => literal(database, it)).join(', ')})`);
    await execute(`delete from "${table}"`);
    await execute(`insert into "${table}" values ${values.join(', ')}`);
  }
}

/** On PostgreSQL, the role `app` sees only the rows of the tenant that its transaction has set. */
function rowLevelSecurity() {
  const isOwn = "tenant = nullif(current_setting('app.tenant', true), '')::int";
  return [
    "do 'begin create role app; exception when duplicate_object or unique_violation then null; end'",
    'grant select on all tables in schema public to app',
    ...['owners', 'items', 'notes'].flatMap((table) => [
      `alter table ${table} enable row level security`,
      `create policy own on ${table} using (${isOwn})`,
    ]),
  ];
}

/** The statements that put a transaction under row-level security. */
export const asTenantSql = (tenant: number) => [
  'set local role app',
  `set local app.tenant = '${tenant}'`,
];

export async function createTables(database: DatabaseName, connection: Connection) {
  const isPostgres = database === 'postgres';
  const statements = [
    ...(isPostgres ? [`create type "Status" as enum (${statusList})`] : []),
    ...Object.entries(tablesOf(database)).map(([name, it]) => `create table "${name}" (${it})`),
    'create index notes_by_item on notes (item_id)',
    'create index notes_by_parent on notes (parent_id)',
    ...(isPostgres ? rowLevelSecurity() : []),
  ];
  const execute = executor(database, connection);
  for (const statement of statements) await execute(statement);
  await fillTables(database, connection);
}
