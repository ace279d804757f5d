import type { ValueType } from '../../model/views/view-tree.js';
import { isObject, isPlainObject, type Bag } from '../../support/json.js';
import type { BodyIssue } from './body-issues.js';
import { branchIn, itemsOf } from './body-parts.js';
import { originsOf } from './item-origins.js';

interface SchemaResult {
  readonly value?: unknown;
  readonly issues?: readonly {
    readonly message: string;
    readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
  }[];
}

/** The part of the Standard Schema interface that is used. */
export interface StandardSchema {
  readonly '~standard': {
    readonly validate: (value: unknown) => SchemaResult | Promise<SchemaResult>;
  };
}

/** Whether a list's items keep something of their own, beside what a schema makes of them. */
function holdsObjects(type: ValueType | undefined, items: Iterable<unknown>): boolean {
  const isInstance = (item: unknown): boolean =>
    isObject(item) && !isPlainObject(item) && Object.keys(item).length > 0;
  return type?.kind === 'view' || [...items].some(isInstance);
}

function isSequence(value: unknown): value is Iterable<unknown> {
  return Array.isArray(value) || value instanceof Set;
}

/**
 * Puts a schema's changes, such as a trimmed string, into what was read. The schema's output is not
 * used as it is: that has lost the domain classes, and may hold defaults that a patch must not.
 */
class SchemaChanges {
  readonly #seen = new Set<unknown>();

  /** @param type `undefined` inside a leaf. */
  merge(type: ValueType | undefined, value: unknown, output: unknown): unknown {
    if (value === output || this.#seen.has(value)) return value;
    if (itemsOf(value)) {
      return this.#collection(type && 'of' in type ? type.of : undefined, value, output);
    }
    if (!isObject(value) || !isObject(output)) return output;
    if (type?.kind === 'view') {
      this.#seen.add(value);
      for (const field of branchIn(type.node, value).fields) {
        if (!field.computed) this.#member(field.type, value, field.stored, output);
      }
      return value;
    }
    // JSON has no view to say what may be in it, so there the schema alone decides.
    if (isPlainObject(value) || !isPlainObject(output)) return output;
    this.#seen.add(value);
    for (const name of Object.keys(value)) {
      this.#member(undefined, value, name, output);
    }
    return value;
  }

  #member(type: ValueType | undefined, holder: Bag, name: string, output: Bag): void {
    const member = holder[name];
    if (member === undefined || !(name in output)) return;
    const changed = this.merge(type, member, output[name]);
    if (changed === undefined) {
      Reflect.deleteProperty(holder, name);
    } else if (changed !== member) {
      holder[name] = changed;
    }
  }

  /** A map's items are paired by key. If the schema changed those, its output stands. */
  #collection(type: ValueType | undefined, value: unknown, output: unknown): unknown {
    if (isSequence(value) && isSequence(output) && holdsObjects(type, value)) {
      const outputs = [...output];
      const origins = originsOf([...value], outputs);
      const merged = outputs.map((it, at) => this.merge(type, origins[at], it));
      return output instanceof Set ? new Set(merged) : merged;
    }
    const items = new Map(itemsOf(value));
    const outputs = itemsOf(output);
    if (outputs?.length !== items.size || !outputs.every(([step]) => items.has(step))) {
      return output;
    }
    const merged = new Map(
      outputs.map(([step, it]) => [step, this.merge(type, items.get(step), it)]),
    );
    if (output instanceof Map) return merged;
    return output instanceof Set ? new Set(merged.values()) : [...merged.values()];
  }
}

/** Runs a schema on what was read. If it has no issues, its changes are made in place. */
export async function applySchema(
  schema: StandardSchema,
  type: ValueType,
  value: object,
): Promise<BodyIssue[]> {
  const result = await schema['~standard'].validate(value);
  if (!result.issues) {
    const changed = new SchemaChanges().merge(type, value, result.value);
    if (Array.isArray(value) && Array.isArray(changed)) {
      value.length = changed.length;
      Object.assign(value, changed);
    }
    return [];
  }
  const issues: SchemaResult['issues'] =
    result.issues.length > 0 ? result.issues : [{ message: 'a valid value' }];
  return issues.map(({ message, path = [] }) => {
    const steps = path.map((step) => String(typeof step === 'object' ? step.key : step));
    return {
      path: `/${steps.join('/')}`,
      expected: message,
      found: 'a value that fails the schema',
      message,
    };
  });
}
