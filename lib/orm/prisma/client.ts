// All that is known of Prisma's private members is in this file. None is used to run a query: they
// tell the schema, the database, and what the application has added to its client.
import type { JsArgs, JsInputValue } from '@prisma/client/runtime/client';
import { checkArgument, type DtoKitError } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { unsupportedVersion } from '../source/databases.js';

export type { JsArgs as Arguments, JsInputValue as Input };

/** One model of a client, such as `prisma.post`. */
export interface Delegate {
  readonly $name: string;
  /** The client without its last extension. In a transaction, it is in that transaction too. */
  readonly $parent: Client;
  readonly fields: object;
  findMany(args: JsArgs): PromiseLike<UnknownRecord[]>;
  count(args: JsArgs): PromiseLike<number>;
}

export interface Client {
  readonly $parent: Client;
  /** Absent in a transaction. */
  readonly $connect?: unknown;
  $extends(extension: object): Client;
  $queryRawUnsafe(sql: string): PromiseLike<unknown>;
  readonly _clientVersion?: string;
  readonly _originalClient: object;
  readonly _engineConfig: { readonly inlineSchema: string; readonly activeProvider: string };
  readonly _globalOmit?: Record<string, UnknownRecord | undefined>;
  readonly _extensions: {
    isEmpty(): boolean;
    getAllComputedFields(model: string): UnknownRecord | undefined;
    getAllModelExtensions(model: string): UnknownRecord | undefined;
    getAllQueryCallbacks(model: string, operation: string): readonly unknown[];
  };
  /** What `$use` has added, up to Prisma 6.13. */
  readonly _middlewares?: { length(): number };
}

export function unsupported(client: Client, problem: string): DtoKitError {
  const found = `Prisma ${client._clientVersion ?? 'of an unknown version'}, ${problem}`;
  return unsupportedVersion('fromPrisma', 'Prisma 6 and 7', found);
}

export function delegateOf(source: unknown): Delegate {
  const delegate = source as Delegate | undefined;
  const expected = 'a model of a Prisma client, such as prisma.post';
  checkArgument(delegate?.$name && delegate.$parent, 'The source', expected, source);
  return delegate;
}

function checkMembers(client: Client): void {
  const { _engineConfig: config, _extensions: extensions } = client as Partial<Client>;
  const members = {
    _originalClient: isObject(client._originalClient),
    '_engineConfig.inlineSchema': typeof config?.inlineSchema === 'string',
    '_engineConfig.activeProvider': typeof config?.activeProvider === 'string',
    '_extensions.isEmpty': typeof extensions?.isEmpty === 'function',
    '_extensions.getAllComputedFields': typeof extensions?.getAllComputedFields === 'function',
    '_extensions.getAllModelExtensions': typeof extensions?.getAllModelExtensions === 'function',
    '_extensions.getAllQueryCallbacks': typeof extensions?.getAllQueryCallbacks === 'function',
    // Prisma 5 got `omit` late. Without this member, a later version might hide columns unnoticed.
    _globalOmit: '_globalOmit' in client || !!client._clientVersion?.startsWith('5.'),
    _middlewares: !('$use' in Object(client._originalClient)) || !!client._middlewares?.length,
  };
  const [missing] = Object.entries(members).find(([, isThere]) => !isThere) ?? [];
  if (missing) throw unsupported(client, `whose client has no ${missing}`);
}

/**
 * Reading one of these methods makes a model read its client. There are several, since a model
 * extension may have replaced some.
 */
const FLUENT_METHODS = ['findFirst', 'findUniqueOrThrow', 'upsert', 'delete', 'update', 'create'];

/**
 * A model has no member that leads to its own client, and `$parent` lacks the last extension. But
 * every extended client inherits from the original one. So a getter is put there for the length of
 * this call, and it is called with the client that the model reads.
 */
function findOwnClient(delegate: Delegate): Client {
  const { $parent: parent } = delegate;
  checkMembers(parent);
  const original = parent._originalClient;
  const name = '_runtimeDataModel';
  const descriptor = Object.getOwnPropertyDescriptor(original, name);
  const readers: Client[] = [];
  if (descriptor?.configurable && 'value' in descriptor) {
    Object.defineProperty(original, name, {
      get(this: Client): unknown {
        readers.push(this);
        return descriptor.value;
      },
    });
    try {
      FLUENT_METHODS.some((method) => Reflect.get(delegate, method) && readers.length > 0);
    } finally {
      Object.defineProperty(original, name, descriptor);
    }
  }
  if (readers.length > 0) return readers[0];
  throw unsupported(parent, 'and a model that does not lead to its client and its extensions');
}

const ownClients = new WeakMap<Delegate, Client>();

/** The model's client with all of its extensions. It is outside of any transaction that the model is in. */
export function ownClientOf(delegate: Delegate): Client {
  const client = ownClients.get(delegate) ?? findOwnClient(delegate);
  ownClients.set(delegate, client);
  return client;
}

function propertyOf(model: string): string {
  return model[0].toLowerCase() + model.slice(1);
}

export function delegateIn(client: Client, model: string): Delegate {
  return Reflect.get(client, propertyOf(model)) as Delegate;
}

export function schemaOf(client: Client): string {
  return client._engineConfig.inlineSchema;
}

export function providerOf(client: Client): string {
  return client._engineConfig.activeProvider;
}

/** The original client. It is the same object for all clients that were extended from it. */
export function originOf(client: Client): object {
  return client._originalClient;
}

export function isExtended(client: Client): boolean {
  return !client._extensions.isEmpty();
}

/** Whether a query extension or a middleware gets the model's `findMany`, or a model extension replaces it. */
export function hasQueryHook(client: Client, model: string): boolean {
  const callbacks = client._extensions.getAllQueryCallbacks(propertyOf(model), 'findMany');
  const isReplaced = !!client._extensions.getAllModelExtensions(model)?.findMany;
  return callbacks.length > 0 || isReplaced || !!client._middlewares?.length();
}

/** The fields that result extensions add or replace. */
export function computedFields(client: Client, model: string): string[] {
  return Object.keys(client._extensions.getAllComputedFields(model) ?? {});
}

export function omittedFields(client: Client, model: string): string[] {
  const omit = client._globalOmit?.[propertyOf(model)] ?? {};
  return Object.keys(omit).filter((name) => omit[name]);
}

/**
 * The value that the database gave for a field which a result extension replaces. The row is a proxy,
 * which stops computing a property once it is defined anew. So the row must not be used afterwards.
 */
export function uncover(row: UnknownRecord, name: string): unknown {
  return Object.defineProperty(row, name, {})[name];
}
