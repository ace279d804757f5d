import { checkArgument, DtoKitError, listError } from '../../support/errors.js';
import { analyseBranch, type PendingBranch } from '../forms/branch-analysis.js';
import type { Notices } from '../identity/notices.js';
import { analyseFields, analyseKey, type AnalysisContext } from './analysis.js';
import { basesOf, choiceOf, isPage, type AbstractClass, type DeclaredChoice } from './metadata.js';
import { notRegistered, type ClassLeaf } from './type-resolution.js';
import type { BranchNode, MutableNode, ViewBinding, ViewNode } from './view-tree.js';

/** Returns the bindings, and reports any problems with the registrations. */
export type BindingSource = (report: (problem: string) => void) => readonly ViewBinding[];

type Nodes = ReadonlyMap<AbstractClass, ViewNode>;

/** The analysed views of one application. */
export class ViewRegistry {
  readonly #source: BindingSource;
  #nodes: Nodes | undefined;

  /** @param source Called on first use, so that Nest can finish resolving dependencies first. */
  constructor(
    source: BindingSource,
    readonly notices: Notices,
    private readonly classLeaf: ClassLeaf,
  ) {
    this.#source = source;
  }

  /** Returns the node of every view. The first call runs the start-up checks. */
  nodes(): Nodes {
    if (!this.#nodes) {
      const extension = new Extension(new Map(), this.classLeaf);
      for (const binding of this.#source(extension.report)) extension.register(binding);
      this.#nodes = extension.finish();
    }
    return this.#nodes;
  }

  node(view: AbstractClass<unknown>): ViewNode {
    const type = view as AbstractClass;
    const known = this.nodes().get(type);
    if (known) return known;
    checkArgument(typeof view === 'function', 'The view', 'a class', view);
    const extension = new Extension(this.nodes(), this.classLeaf);
    const node = extension.find(type);
    if (!node) throw new DtoKitError('UNKNOWN_VIEW', notRegistered(type));
    this.#nodes = extension.finish();
    return node;
  }
}

/**
 * Binds a view that is used inline, without registration. `PickView`, `OmitView` and
 * `IntersectionView` use the domain class of their bases. `PageOf(...)` is its own domain class.
 */
function inlineBinding(nodes: Nodes, view: AbstractClass): ViewBinding | undefined {
  if (isPage(view)) return { view, domain: view, create: () => new (view as new () => object)() };
  const bases = basesOf(view)?.map((base) => nodes.get(base) ?? inlineBinding(nodes, base));
  const first = bases?.[0];
  if (!first || bases.some((base) => base?.domain !== first.domain)) return undefined;
  return { view, domain: first.domain, create: first.create };
}

/** A `oneOf()` has no domain class of its own. Only its branches can create objects. */
function choiceBinding(view: AbstractClass): ViewBinding {
  function create(): never {
    const message = `${view.name} is a oneOf(), so the class to make is not known. Use one of its views.`;
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }
  return { view, domain: view, create };
}

/**
 * Analyses new views. It works on a copy of the known nodes, so that an error does not change them.
 */
class Extension implements AnalysisContext {
  readonly #nodes: Map<AbstractClass, ViewNode>;
  readonly #added: MutableNode[] = [];
  readonly #branches: PendingBranch[] = [];
  readonly #problems = new Set<string>();
  #nextId = 0;

  constructor(
    known: Nodes,
    readonly classLeaf: ClassLeaf,
  ) {
    this.#nodes = new Map(known);
    for (const node of known.values()) {
      // A oneOf's branches are numbered after it.
      const last = node.choice?.branches.at(-1) ?? node;
      this.#nextId = Math.max(this.#nextId, last.stub.id + 1);
    }
  }

  readonly report = (problem: string): void => {
    this.#problems.add(problem);
  };

  readonly find = (view: AbstractClass): ViewNode | undefined => {
    if (this.#nodes.has(view)) return this.#nodes.get(view);
    const choice = choiceOf(view);
    if (choice) return this.#addChoice(view, choice);
    const binding = inlineBinding(this.#nodes, view);
    return binding && this.#add(binding);
  };

  register(binding: ViewBinding): void {
    const { view } = binding;
    if (choiceOf(view)) {
      this.report(`${view.name} is a oneOf(). Register its views instead.`);
    } else if (this.#nodes.has(view)) {
      this.report(`${view.name} is registered twice. Remove one registration.`);
    } else {
      this.#add(binding);
    }
  }

  /** Returns all the nodes, or throws one error that lists every problem in the new ones. */
  finish(): Nodes {
    // The array grows during this loop when a field names an inline view.
    for (const node of this.#added) {
      const { fields, keys } = analyseFields(node, this);
      node.fields = fields;
      (node.stub as MutableNode).fields = keys;
    }
    for (const node of this.#added) {
      node.keyParts = analyseKey(node, this);
      (node.stub as MutableNode).keyParts = node.keyParts;
    }
    for (const pending of this.#branches) analyseBranch(pending, this);
    if (this.#problems.size > 0) {
      throw listError('INVALID_MODEL', 'The views are not valid', [...this.#problems]);
    }
    return this.#nodes;
  }

  #add(binding: ViewBinding): ViewNode {
    const node = this.#emptyNode(binding);
    this.#nodes.set(binding.view, node);
    this.#added.push(node);
    return node;
  }

  #addChoice(view: AbstractClass, { property, views }: DeclaredChoice): ViewNode {
    const parent = this.#emptyNode(choiceBinding(view));
    const branches: BranchNode[] = [];
    for (const [label, branchView] of views) {
      const base = this.find(branchView);
      if (!base) {
        this.report(notRegistered(branchView));
        continue;
      }
      const branch = this.#emptyNode(base);
      this.#branches.push({ branch, base, parent, label });
      branches.push(branch as BranchNode);
    }
    parent.choice = { property, branches };
    const stubs = branches.map((branch) => branch.stub as BranchNode);
    (parent.stub as MutableNode).choice = { property, branches: stubs };
    this.#nodes.set(view, parent);
    return parent;
  }

  /** Makes a node and its stub, which take the next two ids. */
  #emptyNode({ view, domain, create }: ViewBinding): MutableNode {
    const id = this.#nextId;
    this.#nextId += 2;
    const shared = { view, domain, create, name: view.name, fields: [], keyParts: [] };
    const stub: MutableNode = { ...shared, id: id + 1, keysOnly: true, stub: undefined as never };
    stub.stub = stub;
    return { ...shared, id, keysOnly: false, stub };
  }
}
