import type { Column, Table } from 'drizzle-orm';
import { DtoKitError } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { modelCache, type Model } from '../plan/model.js';
import {
  kindOf,
  unsupportedDrizzle,
  type Columns,
  type QueryBuilder,
  type TableConfig,
} from './query-builder.js';

export interface DrizzleModel extends Model {
  readonly table: Table;
  readonly tableConfig: TableConfig;
  readonly tableColumns: Columns;
}

const COLUMNS = Symbol.for('drizzle:Columns');
const CONSTRAINTS = Symbol.for('drizzle:ExtraConfigBuilder');
const CONSTRAINT_COLUMNS = Symbol.for('drizzle:ExtraConfigColumns');

interface TableSymbols {
  readonly [COLUMNS]?: Columns;
  readonly [CONSTRAINTS]?: (columns: unknown) => object;
  readonly [CONSTRAINT_COLUMNS]?: unknown;
}

/** A constraint has its own objects for the columns, so they are found by their names. */
export function propertyOf(columns: Columns, { name }: Column): string {
  return Object.keys(columns).find((property) => columns[property].name === name)!;
}

function primaryKeyOf(table: TableSymbols, columns: Columns): string[] {
  const constraints = Object.values(table[CONSTRAINTS]?.(table[CONSTRAINT_COLUMNS]) ?? {}).flat();
  const composite = constraints
    .filter((constraint) => kindOf(constraint).endsWith('PrimaryKeyBuilder'))
    .flatMap((constraint) => (constraint as { columns: Column[] }).columns);
  const parts = [...Object.values(columns).filter(({ primary }) => primary), ...composite];
  return [...new Set(parts.map((part) => propertyOf(columns, part)))];
}

/** A junction table of Drizzle 1 is a model too, although `db.query` need not have it. */
export function tableModel(name: string, table: Table, tableConfig: TableConfig): DrizzleModel {
  const tableColumns = (table as TableSymbols)[COLUMNS];
  if (!isObject(tableColumns)) throw unsupportedDrizzle(`a table ${name} that lists no columns`);
  const key = primaryKeyOf(table as TableSymbols, tableColumns);
  const columns = Object.keys(tableColumns);
  return { name, table, tableConfig, tableColumns, columns, key, relations: new Map() };
}

function modelsOf({ schema, fullSchema }: QueryBuilder): (name: string) => DrizzleModel {
  const tableOf = (name: string): Table =>
    fullSchema ? fullSchema[name] : (schema[name] as TableConfig & { table: Table }).table;
  const targetName = ({ targetTableName, referencedTable }: UnknownRecord): string =>
    (targetTableName as string | undefined) ??
    Object.keys(schema).find((name) => tableOf(name) === referencedTable)!;

  return modelCache<string, DrizzleModel>((name, modelOf) => {
    const relations = Object.entries(schema[name].relations).map(([path, relation]) => {
      const kind = /^(One|Many)(V2)?$/.exec(kindOf(relation));
      if (!kind) throw unsupportedDrizzle(`a relation ${name}.${path} of an unknown kind`);
      function target(): DrizzleModel {
        if (schema[targetName(relation)]) return modelOf(targetName(relation));
        const message = `${name}.${path} leads to a table that drizzle() was not given. Add that table to its schema or its relations.`;
        throw new DtoKitError('INVALID_MODEL', message);
      }
      return [path, { many: kind[1] === 'Many', target }] as const;
    });
    return { ...tableModel(name, tableOf(name), schema[name]), relations: new Map(relations) };
  });
}

/** A database and its transactions share one schema object. */
const schemas = new WeakMap<object, (name: string) => DrizzleModel>();

export function modelOfBuilder(builder: QueryBuilder): DrizzleModel {
  const { schema, tableConfig } = builder;
  const name = tableConfig.tsName ?? tableConfig.name;
  if (name === undefined || !isObject(schema[name]?.relations)) {
    throw unsupportedDrizzle('a schema of an unknown form');
  }
  if (!schemas.has(schema)) schemas.set(schema, modelsOf(builder));
  return schemas.get(schema)!(name);
}
