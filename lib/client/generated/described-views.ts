import { Notices } from '../../model/identity/notices.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import {
  nodeUnder,
  type BranchNode,
  type FieldModel,
  type KeyPart,
  type MutableNode,
  type ValueType,
  type ViewNode,
} from '../../model/views/view-tree.js';
import type {
  ChoiceDescription,
  FieldDescription,
  ObjectDescription,
  TypeDescription,
  ViewDescription,
} from '../../protocol/api-description.js';
import { checkArgument } from '../../support/errors.js';
import { describedScalar, type Codecs } from './described-leaves.js';

/** An empty class in the place of a view or a domain class. A generated module has no classes. */
function emptyClass(name: string): AbstractClass {
  return Object.defineProperty(class {}, 'name', { value: name });
}

/** A key field as a stub has it. If the key is itself an entity, that becomes a stub too. */
function stubField(field: FieldModel): FieldModel {
  const node = field.node?.stub;
  return node ? { ...field, node, type: { kind: 'view', node } } : field;
}

function keyPartsOf(node: ViewNode, above: readonly FieldModel[] = []): KeyPart[] {
  return node.stub.fields.flatMap((key) => {
    const route = [...above, key];
    if (key.type.kind === 'scalar') return [{ route, scalar: key.type.scalar }];
    return keyPartsOf(key.node!, route);
  });
}

/**
 * The view tree of a generated module, in the place of a `ViewRegistry`. It needs no decorators or
 * analysis, and its objects are plain.
 */
export class DescribedViews {
  readonly notices = new Notices();
  readonly #byName = new Map<string, MutableNode>();
  readonly #byView = new Map<AbstractClass, ViewNode>();
  readonly #domains = new Map<string, AbstractClass>();
  #nextId = 0;

  constructor(
    views: readonly ViewDescription[],
    private readonly codecs: Codecs,
  ) {
    // Views refer to each other, so every node exists before any has its fields.
    for (const view of views) this.#add(view);
    for (const view of views) {
      if ('fields' in view) this.#addFields(view);
    }
    for (const node of this.#byName.values()) {
      node.keyParts = keyPartsOf(node);
      (node.stub as MutableNode).keyParts = node.keyParts;
    }
    for (const view of views) {
      if ('branches' in view) this.#addBranches(view);
    }
  }

  nodes(): ReadonlyMap<AbstractClass, ViewNode> {
    return this.#byView;
  }

  node(view: AbstractClass): ViewNode {
    return this.#byView.get(view)!;
  }

  named(name: string): ViewNode {
    const node = this.#byName.get(name);
    checkArgument(node, 'The view', 'the name of one that a route gives', name);
    return node;
  }

  typeOf(type: TypeDescription): ValueType {
    if (typeof type === 'string' || 'enum' in type || 'leaf' in type) {
      return { kind: 'scalar', scalar: describedScalar(type, this.codecs) };
    }
    if ('view' in type) return { kind: 'view', node: this.named(type.view) };
    return { kind: type.kind, of: this.typeOf(type.of) };
  }

  #add(description: ViewDescription): void {
    const { name } = description;
    const { entity = name, keysOnly = false } = description as Partial<ObjectDescription>;
    const domain = this.#domains.get(entity) ?? emptyClass(entity);
    this.#domains.set(entity, domain);
    const shared = {
      name,
      view: emptyClass(name),
      domain,
      create: () => ({}),
      fields: [],
      keyParts: [],
    };
    const node = this.#withStub(shared, shared, keysOnly);
    this.#byName.set(name, node);
    this.#byView.set(node.view, node);
  }

  /** Creates a node and its stub, each with a unique id. */
  #withStub(
    full: Omit<ViewNode, 'id' | 'stub' | 'keysOnly'>,
    keys: Omit<ViewNode, 'id' | 'stub' | 'keysOnly'>,
    keysOnly: boolean,
  ): MutableNode {
    const id = this.#nextId;
    this.#nextId += 2;
    const stub: MutableNode = { ...keys, id: id + 1, keysOnly: true, stub: undefined as never };
    stub.stub = stub;
    return keysOnly ? stub : { ...full, id, keysOnly: false, stub };
  }

  #addFields({ name, fields }: ObjectDescription): void {
    const node = this.#byName.get(name)!;
    node.fields = fields.map((field) => this.#fieldOf(field));
    (node.stub as MutableNode).fields = node.fields.filter(({ isKey }) => isKey).map(stubField);
  }

  #fieldOf(description: FieldDescription): FieldModel {
    const { name, key = false, nullable = false, optional = false } = description;
    const type = this.typeOf(description.type);
    return {
      name,
      stored: name,
      type,
      nominalType: undefined,
      node: nodeUnder(type),
      isKey: key,
      // null is a JSON value like any other.
      nullable: nullable || (description.type === 'json' && !key),
      optional,
      required: !nullable && !optional,
      named: true,
      computed: false,
      assigned: true,
    };
  }

  #addBranches({ name, property, branches }: ChoiceDescription): void {
    const parent = this.#byName.get(name)!;
    const nodes = branches.map(({ tag: value, view }) => {
      const base = this.named(view);
      const label = String(value);
      const tag = {
        parent,
        name: property,
        stored: property,
        label,
        value,
        json: value,
        assigned: true,
      };
      const shared = { tag, create: () => ({ [property]: value }) };
      const fields = base.fields.filter((field) => field.name !== property || field.isKey);
      const full = { ...base, ...shared, fields };
      return this.#withStub(full, { ...base.stub, ...shared }, base.keysOnly) as BranchNode;
    });
    parent.choice = { property, branches: nodes };
    const stubs = nodes.map((node) => node.stub as BranchNode);
    (parent.stub as MutableNode).choice = { property, branches: stubs };
  }
}
