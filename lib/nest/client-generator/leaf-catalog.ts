import { JSON_SCALAR, type Scalar } from '../../model/leaves/scalars.js';
import type { FieldModel, ViewNode } from '../../model/views/view-tree.js';
import type { BuiltInLeaf, TypeDescription } from '../../protocol/api-description.js';
import { isObject } from '../../support/json.js';
import { schemaSource } from './schema-source.js';
import { Names } from './source-text.js';

/** The built-in leaves by `typeName`, which is the same with and without `coerce`. */
const BUILT_INS = new Map<string, BuiltInLeaf>([
  ['string', 'string'],
  ['number', 'number'],
  ['boolean', 'boolean'],
  ['Date', 'date'],
  ['bigint', 'bigint'],
  ['Uint8Array', 'bytes'],
]);

/** The class that a field is declared with. It may be inside a collection or an arrow function. */
function declaredClass(declared: unknown): { readonly name: string } | undefined {
  if (Array.isArray(declared)) return declaredClass(declared[0]);
  if (isObject(declared)) {
    return declared.kind === 'scalar' ? undefined : declaredClass(declared.of);
  }
  if (typeof declared !== 'function') return undefined;
  return declared.prototype ? declared : declaredClass(declared());
}

/**
 * Describes leaf types. Each of the application's own leaves gets a name, under which a front end
 * can give a codec: its class's name, else its schema's `title`, else `Class.field`.
 */
export class LeafCatalog {
  /** For each codec's name, the TypeScript type of the leaf's JSON. */
  readonly jsonTypes = new Map<string, string>();
  readonly #names = new Names();
  readonly #known = new Map<unknown, string>();

  describe(scalar: Scalar, owner: ViewNode, field: FieldModel): TypeDescription {
    const { typeName, schema, opaque } = scalar;
    if (typeName === JSON_SCALAR.typeName) return 'json';
    if (opaque || typeName === 'unknown') return { leaf: this.#nameOf(scalar, owner, field) };
    if (Array.isArray(schema.enum)) return { enum: schema.enum as string[] };
    return schema.format === 'date' ? 'day' : BUILT_INS.get(typeName)!;
  }

  #nameOf({ schema }: Scalar, owner: ViewNode, field: FieldModel): string {
    const type = declaredClass(field.nominalType);
    const title = typeof schema.title === 'string' ? schema.title : undefined;
    const wanted = type?.name ?? title ?? `${owner.domain.name}.${field.name}`;
    const jsonType = schemaSource(schema);
    const identity = type ?? `${wanted} ${jsonType}`;
    const name = this.#known.get(identity) ?? this.#names.take(wanted);
    this.#known.set(identity, name);
    this.jsonTypes.set(name, jsonType);
    return name;
  }
}
