import type { BodyDrafts } from '../../converter/read/body-objects.js';
import type { ValueType } from '../../model/views/view-tree.js';
import { DtoKitError } from '../../support/errors.js';
import { isObject, isPlainObject, type UnknownRecord } from '../../support/json.js';
import type { BodyIssue } from './body-issues.js';
import { branchIn, holdsObjects, isReadObject, isSequence, itemsOf } from './body-parts.js';
import { originsOf, type Evidence } from './item-origins.js';
import { keepsOrder } from './order-trial.js';
import { keepsValues } from './value-trial.js';

interface SchemaResult {
  readonly value?: unknown;
  readonly issues?: readonly {
    readonly message: string;
    readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
  }[];
}

/** A schema from any library that implements Standard Schema, such as Zod or Valibot. */
export interface StandardSchema {
  readonly '~standard': {
    readonly validate: (value: unknown) => SchemaResult | Promise<SchemaResult>;
  };
}

function unmatchedItemsError(): DtoKitError {
  return new DtoKitError(
    'INVALID_ROUTE',
    "A body's schema changed a list so that its items cannot be told apart, and one item's values could end up on another. Name the items' key or all their fields in the schema, or sort and filter the list in the handler.",
  );
}

/**
 * Puts a schema's changes, such as a trimmed string, into what was read. The schema's output is not
 * used as it is: that has lost the domain classes, and may hold defaults that a patch must not.
 */
class SchemaChanges {
  readonly #seen = new Set<unknown>();
  /** The changes wait until every list is paired, since that may run the schema on the body again. */
  readonly #changes: [holder: UnknownRecord, name: string, value: unknown][] = [];

  constructor(private readonly evidence: Omit<Evidence, 'type'>) {}

  /** @param type `undefined` inside a leaf. */
  async merge(type: ValueType | undefined, value: unknown, output: unknown): Promise<unknown> {
    if (value === output || this.#seen.has(value)) return value;
    if (itemsOf(value)) {
      return this.#collection(type && 'of' in type ? type.of : undefined, value, output);
    }
    if (!isReadObject(value) || !isObject(output)) return output;
    if (type?.kind === 'view') {
      this.#seen.add(value);
      for (const field of branchIn(type.node, value).fields) {
        if (!field.computed) await this.#member(field.type, value, field.stored, output);
      }
      return value;
    }
    // JSON has no view to say what may be in it, so there the schema alone decides.
    if (isPlainObject(value) || !isPlainObject(output)) return output;
    this.#seen.add(value);
    for (const name of Object.keys(value)) {
      await this.#member(undefined, value, name, output);
    }
    return value;
  }

  apply(): void {
    for (const [holder, name, value] of this.#changes) {
      if (value === undefined) Reflect.deleteProperty(holder, name);
      else holder[name] = value;
    }
  }

  async #member(
    type: ValueType | undefined,
    holder: UnknownRecord,
    name: string,
    output: UnknownRecord,
  ): Promise<void> {
    const member = holder[name];
    if (member === undefined || !(name in output)) return;
    const changed = await this.merge(type, member, output[name]);
    if (changed !== member) this.#changes.push([holder, name, changed]);
  }

  async #collection(
    type: ValueType | undefined,
    value: unknown,
    output: unknown,
  ): Promise<unknown> {
    if (!holdsObjects(type, value)) return output;
    if (isSequence(value) && isSequence(output)) {
      const merged = await this.#items(type, [...value], [...output], this.evidence);
      return output instanceof Set ? new Set(merged) : merged;
    }
    if (!(value instanceof Map && output instanceof Map)) return output;
    const keys = [...output.keys()];
    if (keys.every((key) => value.has(key))) {
      const merged = new Map<unknown, unknown>();
      for (const [key, it] of output) merged.set(key, await this.merge(type, value.get(key), it));
      return merged;
    }
    // The schema changed the map's keys, so the values are matched like a list's. `keepsOrder`
    // tests only lists, so it cannot help here.
    const evidence = { ...this.evidence, keepsOrder: () => Promise.resolve(false) };
    const merged = await this.#items(type, [...value.values()], [...output.values()], evidence);
    return new Map(keys.map((key, at) => [key, merged[at]]));
  }

  async #items(
    type: ValueType | undefined,
    items: readonly unknown[],
    outputs: readonly unknown[],
    evidence: Omit<Evidence, 'type'>,
  ): Promise<unknown[]> {
    const origins = await originsOf(items, outputs, { ...evidence, type });
    if (!origins) throw unmatchedItemsError();
    const merged: unknown[] = [];
    for (const [at, it] of outputs.entries()) merged.push(await this.merge(type, origins[at], it));
    return merged;
  }
}

function issuesOf(issues: NonNullable<SchemaResult['issues']>): BodyIssue[] {
  const found = 'a value that fails the schema';
  if (issues.length === 0) {
    return [{ path: '/', expected: 'a valid value', found, message: 'the body is not valid' }];
  }
  return issues.map(({ message, path = [] }) => {
    const steps = path.map((step) => String(typeof step === 'object' ? step.key : step));
    return { path: `/${steps.join('/')}`, expected: message, found, message };
  });
}

/** Runs a schema on what was read. If it has no issues, its changes are made in place. */
export async function applySchema(
  { '~standard': standard }: StandardSchema,
  type: ValueType,
  value: object,
  drafts: BodyDrafts | undefined,
): Promise<BodyIssue[]> {
  const result = await standard.validate(value);
  if (result.issues) return issuesOf(result.issues);

  async function run(body: unknown): Promise<unknown> {
    const trial = await standard.validate(body);
    return trial.issues ? undefined : trial.value;
  }
  const schemaRun = { type, body: value, output: result.value, run };
  let orderVerdict: Promise<boolean> | undefined;
  const valueVerdicts = new Map<ValueType, Promise<boolean>>();
  const changes = new SchemaChanges({
    drafts,
    keepsOrder() {
      orderVerdict ??= keepsOrder(schemaRun);
      return orderVerdict;
    },
    keepsValues(itemType) {
      if (!valueVerdicts.has(itemType)) {
        valueVerdicts.set(itemType, keepsValues(schemaRun, itemType));
      }
      return valueVerdicts.get(itemType)!;
    },
  });
  const changed = await changes.merge(type, value, result.value);
  changes.apply();
  if (Array.isArray(value) && Array.isArray(changed)) {
    value.length = changed.length;
    Object.assign(value, changed);
  }
  return [];
}
