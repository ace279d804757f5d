import { modelCache, type Model } from '../plan/model.js';
import {
  computedFields,
  omittedFields,
  originOf,
  schemaOf,
  unsupported,
  type Client,
  type Delegate,
} from './client.js';
import { parseSchema, type PrismaBlock, type PrismaField } from './schema.js';

export interface PrismaModel extends Model {
  /** The fields of the schema, relations too. */
  readonly fields: ReadonlyMap<string, PrismaField>;
  /** What result extensions add or replace. These are among the `columns`. */
  readonly computed: readonly string[];
  readonly hidden: readonly string[];
}

/**
 * An application may extend its client for each request, so the parsed schema is cached apart from
 * the models.
 */
const schemas = new WeakMap<object, Map<string, PrismaBlock>>();
const models = new WeakMap<Client, (name: string) => PrismaModel>();

function blocksOf(client: Client): Map<string, PrismaBlock> {
  const blocks = schemas.get(originOf(client)) ?? parseSchema(schemaOf(client));
  schemas.set(originOf(client), blocks);
  return blocks;
}

function describeModels(client: Client): (name: string) => PrismaModel {
  const blocks = blocksOf(client);
  return modelCache<string, PrismaModel>((name, modelOf) => {
    const { fields, key } = blocks.get(name)!;
    const relations = fields.filter(({ type }) => blocks.has(type));
    const stored = fields.filter((field) => !relations.includes(field)).map((field) => field.name);
    const computed = computedFields(client, name);
    return {
      name,
      key,
      computed,
      fields: new Map(fields.map((field) => [field.name, field])),
      columns: [...new Set([...stored, ...computed])],
      hidden: omittedFields(client, name),
      relations: new Map(
        relations.map((it) => [it.name, { many: it.list, target: () => modelOf(it.type) }]),
      ),
    };
  });
}

/** The models that have been compared with their `fields`, which Prisma documents. */
const checkedBlocks = new WeakSet<PrismaBlock>();

/** @param client The delegate's own client. */
export function modelOf(client: Client, delegate: Delegate): PrismaModel {
  const block = blocksOf(client).get(delegate.$name);
  const isParsed = (field: string): boolean => block!.fields.some(({ name }) => name === field);
  if (!block || !(checkedBlocks.has(block) || Object.keys(delegate.fields).every(isParsed))) {
    throw unsupported(
      client,
      `and a schema in which the fields of ${delegate.$name} cannot be read`,
    );
  }
  checkedBlocks.add(block);
  const describe = models.get(client) ?? describeModels(client);
  models.set(client, describe);
  return describe(delegate.$name);
}

const hookedModels = new WeakMap<PrismaModel, PrismaModel>();

export function withLoadHook(model: PrismaModel): PrismaModel {
  const hooked = hookedModels.get(model) ?? { ...model, hasLoadHook: true };
  hookedModels.set(model, hooked);
  return hooked;
}

/** The field of a column of the model's own table. */
export function storedField(model: PrismaModel, name: string): PrismaField | undefined {
  return model.relations.has(name) ? undefined : model.fields.get(name);
}

/** Whether two clients compute and omit the same fields, so that one plan serves both. */
export function haveSameFields(one: Client, other: Client): boolean {
  const fieldsOf = (client: Client): string =>
    JSON.stringify(
      [...blocksOf(client).keys()].map((name) => [
        name,
        computedFields(client, name).sort(),
        omittedFields(client, name).sort(),
      ]),
    );
  return one === other || fieldsOf(one) === fieldsOf(other);
}
