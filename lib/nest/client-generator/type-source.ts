import type {
  BuiltInLeaf,
  ChoiceDescription,
  FieldDescription,
  TypeDescription,
} from '../../protocol/api-description.js';
import { isBodyForm } from '../body/body-forms.js';
import { literal, memberName, memberSource, union } from './source-text.js';
import { viewIn, type CatalogEntry, type ViewCatalog } from './view-catalog.js';

const BUILT_IN_SOURCES: Readonly<Record<BuiltInLeaf, string>> = {
  string: 'string',
  number: 'number',
  boolean: 'boolean',
  date: 'Date',
  day: 'string',
  bigint: 'bigint',
  bytes: 'Uint8Array',
  json: 'JsonValue',
};

const COLLECTIONS = { list: 'Array', set: 'Set', map: 'Map' };

function hasOwnLeaf(type: TypeDescription): boolean {
  if (typeof type === 'string') return false;
  return 'of' in type ? hasOwnLeaf(type.of) : 'leaf' in type;
}

/**
 * Writes the TypeScript types of views. Their parameter `C` is the type of a front end's codecs.
 */
export class TypeSource {
  constructor(private readonly catalog: ViewCatalog) {}

  /** One exported type for each view, by name. */
  declarations(): string[] {
    const names = [...this.catalog.entries.keys()].sort();
    return names.map((name) => this.#declaration(this.catalog.entries.get(name)!));
  }

  /** The type of a response, or of the root of a body. */
  root(type: TypeDescription, isBody = false): string {
    return this.#type(type, isBody, (name) => this.reference(name));
  }

  reference(name: string): string {
    return this.#takesCodecs(name) ? `${name}<C>` : name;
  }

  /** The type of a view's rows, or of a page's items. It is `undefined` if they have no key. */
  keyedRow(name: string, isPage = false): string | undefined {
    const { description } = this.catalog.entries.get(name)!;
    if ('branches' in description) {
      const isKeyed = description.branches.every(({ view }) => this.keyedRow(view));
      return isKeyed ? this.reference(name) : undefined;
    }
    if (!isPage) {
      return description.fields.some(({ key }) => key) ? this.reference(name) : undefined;
    }
    const items = description.fields.find((field) => field.name === 'items');
    return items && this.keyedRow(viewIn(items.type)!);
  }

  #takesCodecs(name: string): boolean {
    return this.catalog
      .reachableFrom([name])
      .some((view) => 'fields' in view && view.fields.some(({ type }) => hasOwnLeaf(type)));
  }

  #declaration({ description, form, alternatives }: CatalogEntry): string {
    const { name } = description;
    const head = this.#takesCodecs(name) ? `${name}<C = NoCodecs>` : name;
    if (alternatives) {
      return `export type ${head} = ${union(alternatives.map((it) => this.reference(it)))};`;
    }
    if ('branches' in description) {
      return `export type ${head} = ${this.#branches(description, (it) => this.reference(it))};`;
    }
    const members = description.fields.map(
      (field) => `  ${this.#member(field, isBodyForm(form))};\n`,
    );
    return `export interface ${head} {\n${members.join('')}}`;
  }

  #branches({ property, branches }: ChoiceDescription, sourceOf: (view: string) => string): string {
    return union(
      branches.map(
        ({ tag, view }) => `((${sourceOf(view)}) & { ${memberName(property)}: ${literal(tag)} })`,
      ),
    );
  }

  #member({ name, type, nullable, optional = false }: FieldDescription, isBody: boolean): string {
    const source = this.#type(type, isBody, (view) =>
      isBody ? this.#orKeyAlone(view) : this.reference(view),
    );
    return memberSource({ name, type: nullable ? `${source} | null` : source, optional });
  }

  /** Inside a body, an entity may be given in full, or by its key alone as a reference. */
  #orKeyAlone(name: string): string {
    const { description, form } = this.catalog.entries.get(name)!;
    if ('branches' in description) return this.#branches(description, (it) => this.#orKeyAlone(it));
    const whole = this.reference(name);
    const keys = description.fields.filter(({ key }) => key).map((field) => literal(field.name));
    if (keys.length === 0 || form === 'keys') return whole;
    return `${whole} | KeyAlone<${whole}, ${union(keys)}>`;
  }

  #type(type: TypeDescription, isBody: boolean, viewSource: (name: string) => string): string {
    if (typeof type === 'string') return BUILT_IN_SOURCES[type];
    if ('view' in type) return viewSource(type.view);
    if ('enum' in type) return union(type.enum.map(literal));
    if ('leaf' in type) {
      return `Leaf<C, ${literal(type.leaf)}, ${this.catalog.leaves.jsonTypes.get(type.leaf)}>`;
    }
    const collection = (isBody ? 'Readonly' : '') + COLLECTIONS[type.kind];
    const item = this.#type(type.of, isBody, viewSource);
    return `${collection}<${type.kind === 'map' ? `string, ${item}` : item}>`;
  }
}
