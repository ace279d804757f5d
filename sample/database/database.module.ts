import { Module, type OnApplicationShutdown } from '@nestjs/common';
import Database from 'libsql';
import { DataSource } from 'typeorm';
import { Line, Port, Route, ShipCall, Vessel } from '../timetable/domain.js';
import { DATABASE_FILE, seedIfEmpty } from './seed.js';

function connect(): Promise<DataSource> {
  return new DataSource({
    type: 'better-sqlite3',
    // libsql has the API of better-sqlite3, and installs with no compiler.
    driver: Database,
    database: DATABASE_FILE,
    prepareDatabase: seedIfEmpty,
    entities: [Line, Port, Vessel, Route, ShipCall],
  }).initialize();
}

/** Provides the `DataSource`, as `TypeOrmModule.forRoot()` of `@nestjs/typeorm` would. */
@Module({ providers: [{ provide: DataSource, useFactory: connect }], exports: [DataSource] })
export class DatabaseModule implements OnApplicationShutdown {
  constructor(private readonly db: DataSource) {}

  // Not onModuleDestroy: open loads are closed in that phase, and they use the database until then.
  onApplicationShutdown(): Promise<void> {
    return this.db.destroy();
  }
}
