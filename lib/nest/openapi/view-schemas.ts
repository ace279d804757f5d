import { branchesOf } from '../../model/forms/branches.js';
import {
  isKeyed,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../../model/views/view-tree.js';

export type Schema = Record<string, unknown>;

/** Gives the schema of a view that is nested in a field or a list. */
type ViewSchema = (node: ViewNode) => Schema;

function typeSchema(type: ValueType, ofView: ViewSchema): Schema {
  if (type.kind === 'scalar') return { ...type.scalar.schema };
  if (type.kind === 'view') return ofView(type.node);
  const item = typeSchema(type.of, ofView);
  return type.kind === 'map'
    ? { type: 'object', additionalProperties: item }
    : { type: 'array', items: item };
}

function suffixOf(node: ViewNode, partial: boolean): string {
  if (node.keysOnly) return 'Stub';
  if (node.hidesKeys) return 'NoKeys';
  return partial ? 'Partial' : '';
}

/** Adds the schemas of views to a document. Each is added once, with a unique name. */
export class ViewSchemas {
  readonly #names = new Map<string, string>();

  /** @param isOpenApi30 OpenAPI 3.0 has `nullable` instead of the type `null`. */
  constructor(
    private readonly components: Record<string, unknown>,
    private readonly isOpenApi30: boolean,
  ) {}

  /** Returns a `$ref` to the schema with this `id`. On first use, `make` creates the schema. */
  named(id: string, wanted: string, make: () => Schema): Schema {
    let name = this.#names.get(id);
    if (name === undefined) {
      name = this.#freeName(wanted);
      // The name is taken first, since the schema may refer to itself.
      this.#names.set(id, name);
      this.components[name] = make();
    }
    return { $ref: `#/components/schemas/${name}` };
  }

  /** Calls `named` for one form of a view. The name of a `oneOf()` branch includes its label. */
  namedForm(node: ViewNode, suffix: string, make: () => Schema): Schema {
    const name = node.tag ? `${node.name}_${node.tag.label}` : node.name;
    return this.named(`${node.id}${suffix}`, name + suffix, make);
  }

  /** The schema of a view, with no stub as an alternative. With `partial`, no field is required. */
  form(node: ViewNode, partial = false): Schema {
    const allOptional = partial && !node.keysOnly;
    const suffix = suffixOf(node, allOptional);
    if (node.choice) return this.union(node, suffix, (branch) => this.form(branch, allOptional));
    return this.namedForm(node, suffix, () => {
      const requires = (field: FieldModel): boolean => field.required && !allOptional;
      const schema = this.object(node, node.fields, requires, (child) =>
        this.fullOrStub(child, allOptional),
      );
      if (!node.keysOnly) return schema;
      const properties = {
        ...(schema.properties as Schema),
        $keyOnly: { type: 'boolean', enum: [true] },
      };
      const required = [...((schema.required as string[] | undefined) ?? []), '$keyOnly'];
      return { ...schema, properties, required };
    });
  }

  /** A view in a field or a list, where an entity may come in full or as a stub. */
  fullOrStub(node: ViewNode, partial = false): Schema {
    const full = this.form(node, partial);
    const keyed = node.keysOnly ? [] : branchesOf(node).filter(isKeyed);
    return this.anyOf([full, ...keyed.map(({ stub }) => this.form(stub))]);
  }

  /** A `oneOf()`, with each of its branches in the same form. */
  union(node: ViewNode, suffix: string, ofBranch: ViewSchema): Schema {
    const { property, branches } = node.choice!;
    return this.namedForm(node, suffix, () => {
      const oneOf = branches.map(ofBranch);
      // OpenAPI's discriminator takes only text.
      if (branches.some(({ tag }) => typeof tag.json !== 'string')) return { oneOf };
      const mapping = Object.fromEntries(branches.map(({ tag }, at) => [tag.json, oneOf[at].$ref]));
      return { oneOf, discriminator: { propertyName: property, mapping } };
    });
  }

  /** An object with the given fields. A `oneOf()` branch starts with its discriminator. */
  object(
    { tag }: ViewNode,
    fields: readonly FieldModel[],
    requires: (field: FieldModel) => boolean,
    ofView: ViewSchema,
  ): Schema {
    const properties: Schema = {};
    const required: string[] = [];
    if (tag) {
      properties[tag.name] = { type: typeof tag.json, enum: [tag.json] };
      required.push(tag.name);
    }
    for (const field of fields) {
      if (field.name === tag?.name) continue;
      const value = typeSchema(field.type, ofView);
      const schema = field.nullable ? this.orNull(value) : value;
      properties[field.name] = field.computed ? this.#readOnly(schema) : schema;
      if (requires(field)) required.push(field.name);
    }
    // OpenAPI 3.0 allows no empty list here.
    return { type: 'object', properties, ...(required.length > 0 ? { required } : {}) };
  }

  anyOf(schemas: readonly Schema[]): Schema {
    return schemas.length === 1 ? schemas[0] : { anyOf: schemas };
  }

  orNull(schema: Schema): Schema {
    if (Object.keys(schema).length === 0) return schema;
    if (this.isOpenApi30 && typeof schema.type === 'string') {
      const choices = Array.isArray(schema.enum) ? { enum: [...schema.enum, null] } : {};
      return { ...schema, nullable: true, ...choices };
    }
    // In 3.0, `nullable` beside a reference has no effect, so null gets a schema of its own.
    const nothing = this.isOpenApi30
      ? { type: 'object', nullable: true, enum: [null] }
      : { type: 'null' };
    return { anyOf: [...((schema.anyOf as Schema[] | undefined) ?? [schema]), nothing] };
  }

  /** OpenAPI 3.0 ignores the siblings of a `$ref`, so a reference is wrapped in `allOf`. */
  #readOnly(schema: Schema): Schema {
    return schema.$ref ? { allOf: [schema], readOnly: true } : { ...schema, readOnly: true };
  }

  #freeName(wanted: string): string {
    const base = wanted.replace(/[^\w.-]/g, '_') || 'View';
    let name = base;
    for (let count = 2; this.#isTaken(name); count++) {
      name = `${base}_${count}`;
    }
    return name;
  }

  #isTaken(name: string): boolean {
    if ([...this.#names.values()].includes(name)) return true;
    // Swagger makes an empty schema for a view that is used as a type. It may be replaced.
    const existing = this.components[name] as { properties?: object } | undefined;
    return !!existing && (!existing.properties || Object.keys(existing.properties).length > 0);
  }
}
