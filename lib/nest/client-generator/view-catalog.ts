import type { ViewRegistry } from '../../model/views/registry.js';
import type { ValueType, ViewNode } from '../../model/views/view-tree.js';
import type {
  ChoiceDescription,
  FieldDescription,
  ObjectDescription,
  TypeDescription,
  ViewDescription,
} from '../../protocol/api-description.js';
import { DtoKitError } from '../../support/errors.js';
import { LeafCatalog } from './leaf-catalog.js';
import { literal, Names, typeName } from './source-text.js';
import {
  effectiveForm,
  fieldsIn,
  formBelow,
  SUFFIXES,
  type Form,
  type FormField,
} from './view-forms.js';

export interface CatalogEntry {
  readonly description: ViewDescription;
  readonly form: Form;
  /** For `chooseView()`, the names of its views. `description` can then read any of them. */
  readonly alternatives?: readonly string[];
}

/** The name of the view that a type holds, directly or inside collections. */
export function viewIn(type: TypeDescription): string | undefined {
  if (typeof type === 'string') return undefined;
  if ('of' in type) return viewIn(type.of);
  return 'view' in type ? type.view : undefined;
}

export function cannotTellApart(what: string): DtoKitError {
  return new DtoKitError(
    'INVALID_ROUTE',
    `A client cannot tell which view chooseView() has picked, and ${what} in them. Make them agree, or use two routes.`,
  );
}

/** Describes each form of each view once, and gives it a unique name. */
export class ViewCatalog {
  readonly entries = new Map<string, CatalogEntry>();
  readonly leaves = new LeafCatalog();
  readonly #typeNames: Names;
  readonly #nameById = new Map<string, string>();
  readonly #described = new Set<ViewNode>();
  readonly #entityNames = new Names();
  readonly #entities = new Map<unknown, string>();

  constructor(
    private readonly registry: ViewRegistry,
    reservedNames: readonly string[],
  ) {
    this.#typeNames = new Names(reservedNames);
  }

  /** Whether a view has been described in any form that has more than its keys. */
  has(node: ViewNode): boolean {
    return this.#described.has(node);
  }

  /** Describes the nodes as one type that can read any of them, and returns its name. */
  nameOf(given: readonly ViewNode[], wantedForm: Form): string {
    const form = effectiveForm(given, wantedForm);
    const nodes = [...new Set(given)];
    const id = `${form} ${nodes.map((node) => node.id).join()}`;
    const known = this.#nameById.get(id);
    if (known !== undefined) return known;

    const name = this.#typeNames.take(typeName(this.#wantedName(nodes, form)));
    // The name is recorded first, because a field may refer back to this view.
    this.#nameById.set(id, name);
    for (const node of nodes) this.#described.add(node);
    const isChoice = nodes.some((node) => node.choice);
    const description = isChoice
      ? this.#choice(name, nodes, form)
      : this.#object(name, nodes, form);
    const alternatives =
      nodes.length > 1 ? nodes.map((node) => this.nameOf([node], form)) : undefined;
    this.entries.set(name, { description, form, alternatives });
    return name;
  }

  /** The descriptions with these names, and all that they refer to at any depth. */
  reachableFrom(names: readonly string[]): ViewDescription[] {
    const found = new Set(names);
    const descriptionOf = (name: string): ViewDescription => this.entries.get(name)!.description;
    for (const name of found) {
      const description = descriptionOf(name);
      const below =
        'fields' in description
          ? description.fields.flatMap(({ type }) => viewIn(type) ?? [])
          : description.branches.map(({ view }) => view);
      for (const child of below) found.add(child);
    }
    return [...found].sort().map(descriptionOf);
  }

  #wantedName(nodes: readonly ViewNode[], form: Form): string {
    // A view that is only ever sent without keys needs no suffix, since it has no other form.
    const isOnlyForm =
      form === 'noKeys' && !nodes.some(({ id }) => this.#nameById.has(`full ${id}`));
    return nodes.map((node) => node.name).join('_Or_') + (isOnlyForm ? '' : SUFFIXES[form]);
  }

  #choice(name: string, nodes: readonly ViewNode[], form: Form): ChoiceDescription {
    const property = nodes[0].choice?.property;
    if (nodes.some(({ choice }) => !choice || choice.property !== property)) {
      throw cannotTellApart(
        `${nodes.map((node) => node.name).join(' and ')} are not a oneOf() by one property`,
      );
    }
    const all = nodes.flatMap(({ choice }) => choice!.branches);
    const branches = [...new Set(all.map(({ tag }) => tag.json))].map((tag) => {
      const bases = all
        .filter((branch) => branch.tag.json === tag)
        .map(({ view, keysOnly }) =>
          keysOnly ? this.registry.node(view).stub : this.registry.node(view),
        );
      return { tag, view: this.nameOf(bases, form) };
    });
    return { name, property: property!, branches };
  }

  #object(name: string, nodes: readonly ViewNode[], form: Form): ObjectDescription {
    const all = nodes.flatMap((node) => fieldsIn(form, node));
    const isOneClass = nodes.every(({ domain }) => domain === nodes[0].domain);
    const usesOf = (wanted: string): FormField[] =>
      all.filter(({ field }) => field.name === wanted);
    const isInAll = (uses: FormField[]): boolean => uses.length === nodes.length;
    const hasKey =
      isOneClass &&
      all.every(
        ({ key, field }) =>
          !key || usesOf(field.name).filter((it) => it.key).length === nodes.length,
      );

    const fields = [...new Set(all.map(({ field }) => field.name))].map(
      (fieldName): FieldDescription => {
        const uses = usesOf(fieldName);
        // False becomes undefined, so that the flag is left out of the generated module.
        return {
          name: fieldName,
          type: this.#type(
            uses,
            uses.map(({ field }) => field.type),
            formBelow(form),
          ),
          key: (hasKey && uses[0].key) || undefined,
          nullable: uses.some(({ field }) => field.nullable && !field.required) || undefined,
          optional: !isInAll(uses) || uses.some(({ optional }) => optional) || undefined,
        };
      },
    );
    const entity = isOneClass ? this.#entityOf(nodes[0]) : this.#entityNames.take(name);
    return { name, entity, keysOnly: form === 'keys' || undefined, fields };
  }

  /**
   * Describes the type of a field that several views may share. It throws if their types differ.
   */
  #type(uses: readonly FormField[], types: readonly ValueType[], form: Form): TypeDescription {
    const [{ kind }] = types;
    const differs = (): DtoKitError => cannotTellApart(`${uses[0].field.name} has two types`);
    if (types.some((type) => type.kind !== kind)) throw differs();
    if (kind === 'view') {
      return {
        view: this.nameOf(
          uses.map(({ field }) => field.node!),
          form,
        ),
      };
    }
    if (kind !== 'scalar') {
      const items = types.flatMap((type) => ('of' in type ? [type.of] : []));
      return { kind, of: this.#type(uses, items, form) };
    }
    const leaves = types.flatMap((type, at) =>
      type.kind === 'scalar'
        ? [this.leaves.describe(type.scalar, uses[at].owner, uses[at].field)]
        : [],
    );
    if (new Set(leaves.map(literal)).size > 1) throw differs();
    return leaves[0];
  }

  #entityOf({ domain }: ViewNode): string {
    const name = this.#entities.get(domain) ?? this.#entityNames.take(domain.name);
    this.#entities.set(domain, name);
    return name;
  }
}
