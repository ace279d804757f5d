import type Database from 'libsql';
import { INDEXES, TABLES } from './schema.js';

export const DATABASE_FILE = process.env.DATABASE_FILE ?? 'timetable.db';

// Made-up lines and vessels, calling at real ports.

const CALLS = 100_000;
const HOUR = 3_600_000;
const LINES = [
  'Amber Sea',
  'Blue Meridian',
  'Cape Runner',
  'Delta Coast',
  'East Wind',
  'Far Strait',
  'Gulf Stream',
  'High Latitude',
];
const PORTS = Object.entries({
  AEJEA: 'Jebel Ali',
  BEANR: 'Antwerp',
  BRSSZ: 'Santos',
  CAVAN: 'Vancouver',
  CLVAP: 'Valparaíso',
  CNSHA: 'Shanghai',
  DEHAM: 'Hamburg',
  DKAAR: 'Aarhus',
  EGPSD: 'Port Said',
  ESVLC: 'Valencia',
  FIHEL: 'Helsinki',
  FRLEH: 'Le Havre',
  GBFXT: 'Felixstowe',
  GRPIR: 'Piraeus',
  ISREY: 'Reykjavík',
  ITGOA: 'Genoa',
  JPYOK: 'Yokohama',
  KEMBA: 'Mombasa',
  KRPUS: 'Busan',
  LKCMB: 'Colombo',
  NLRTM: 'Rotterdam',
  NZAKL: 'Auckland',
  PLGDN: 'Gdańsk',
  SEGOT: 'Göteborg',
  SGSIN: 'Singapore',
  USLAX: 'Los Angeles',
  USNYC: 'New York',
  ZADUR: 'Durban',
});
const ADJECTIVES = [
  'Arctic',
  'Bright',
  'Coral',
  'Golden',
  'Northern',
  'Ocean',
  'Polar',
  'Royal',
  'Silver',
  'Swift',
];
const NOUNS = [
  'Albatross',
  'Aurora',
  'Compass',
  'Dawn',
  'Falcon',
  'Horizon',
  'Mariner',
  'Pearl',
  'Petrel',
  'Spirit',
  'Star',
  'Tide',
];
const NOTES = [
  'pilot booked',
  'two tugs',
  'bunkering',
  'crew change',
  'customs check',
  'reefer cargo',
];

/** A seeded generator (Park–Miller) of whole numbers below `limit`, so every database is the same. */
function generator(): (limit: number) => number {
  let state = 20_240_101;
  return (limit) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
}

/** The rows go in as one JSON text, which is much quicker than a statement for each. */
function insert(db: Database.Database, table: string, rows: unknown[][]): void {
  const cells = rows[0].map((_, at) => `value ->> ${at}`).join();
  db.prepare(`INSERT INTO ${table} SELECT ${cells} FROM json_each(?)`).run(JSON.stringify(rows));
}

function seed(db: Database.Database): void {
  const random = generator();
  const anyPort = (): string => PORTS[random(PORTS.length)][0];
  const lineId = (name: string): string => name.replace(/[^A-Z]/g, '');
  const lines = LINES.map((name) => [lineId(name), `${name} Line`]);
  const vessels: unknown[][] = [];
  const calls: unknown[][] = [];

  const names = ADJECTIVES.flatMap((adjective) => NOUNS.map((noun) => `${adjective} ${noun}`));
  const routes = names.map((name, index) => {
    const length = 140 + random(260);
    const gross = Math.round(length ** 2 * 1.2);
    const callSign = `${name.replace(/[^A-Z]/g, '')}${1000 + index}`;
    const width = Math.round(length * 1.5) / 10;
    const height = 30 + random(35);
    vessels.push([
      index + 1,
      name,
      callSign,
      gross,
      Math.round(gross * 0.55),
      length,
      width,
      height,
      anyPort(),
    ]);
    const line = lineId(LINES[index % LINES.length]);
    const id = Math.floor(index / LINES.length) + 1;
    return { line, id, time: Date.UTC(2024, 0, 1), calls: 0, previous: null as number | null };
  });

  const lastIds = new Map<string, number>();
  for (let count = 0; count < CALLS; count++) {
    const route = routes[count % routes.length];
    const id = (lastIds.get(route.line) ?? 0) + 1;
    const arrival = route.time + (10 * HOUR + random(160) * HOUR) / 4;
    route.time = arrival + (4 + random(16)) * HOUR;
    const voyage = Math.floor(route.calls / 8) + 1;
    route.calls++;
    calls.push([
      route.line,
      id,
      route.id,
      anyPort(),
      `${route.line}${route.id}-${String(voyage).padStart(3, '0')}`,
      new Date(arrival).toISOString(),
      random(25) === 0 ? null : new Date(route.time).toISOString(),
      route.previous,
      `Berth ${1 + random(24)}, ${NOTES[random(NOTES.length)]}`,
    ]);
    lastIds.set(route.line, id);
    route.previous = id;
  }

  insert(db, 'lines', lines);
  insert(db, 'ports', PORTS);
  insert(db, 'vessels', vessels);
  insert(
    db,
    'routes',
    routes.map(({ line, id }, index) => [line, id, index + 1]),
  );
  insert(db, 'ship_calls', calls);
}

/** Makes and fills the tables on the first start. */
export function seedIfEmpty(db: Database.Database): void {
  // Instances that start together wait for the one that fills the file.
  db.exec('PRAGMA busy_timeout = 60000; BEGIN IMMEDIATE');
  if (!db.prepare("SELECT 1 FROM sqlite_master WHERE name = 'ship_calls'").get()) {
    db.exec(TABLES);
    seed(db);
  }
  db.exec(INDEXES);
  db.exec('COMMIT');
}
