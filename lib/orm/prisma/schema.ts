// A generated client does not say which fields are keys or may be null, but it has its schema's text.

export interface PrismaField {
  readonly name: string;
  readonly type: string;
  readonly optional: boolean;
  readonly list: boolean;
  /** The rest of its line, such as `@id @db.Uuid`. */
  readonly attributes: string;
  /** For an enum: its values, by their own names and by those in the database. */
  readonly values?: ReadonlyMap<string, string>;
}

export interface PrismaBlock {
  readonly fields: readonly PrismaField[];
  /** Its id, or else its first unique criterion that has no optional field. */
  readonly key: readonly string[];
}

const STRING_OR_COMMENT = /"(?:[^"\\\n]|\\.)*"|\/\/.*|\/\*[^]*?\*\//g;
/** The `where` of a partial index has braces too. */
const BLOCK = /^\s*(?:model|view)\s+([^\s{]+)\s*\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}/gm;
/** A partial index makes only some of the rows unique. */
const PARTIAL_UNIQUE = /@?@unique\s*\((?:[^()]|\([^()]*\))*?\bwhere\s*:.*/g;
const ENUM = /^\s*enum\s+([^\s{]+)\s*\{((?:"(?:[^"\\\n]|\\.)*"|[^}"])*)\}/gm;
const ENUM_VALUE = /^[ \t]*([^\s@]+)(?:[ \t]*@map\([^"]*"(.*)"\s*\))?/gm;
const FIELD = /^[ \t]*([^\s@]+)[ \t]+([^\s?[(@]+)(\[\]|\?)?(.*)$/gm;

/** The lists of fields in each `@@id([a, b])`, or in each `@@unique`. */
function fieldLists(body: string, attribute: string): string[][] {
  const lists = body.matchAll(new RegExp(`@@${attribute}\\s*\\([^[]*\\[([^\\]]*)\\]`, 'g'));
  // A field may have arguments: `a(sort: Desc)`.
  return [...lists].map(([, list]) => list.replace(/\([^)]*\)/g, '').match(/[^\s,]+/g) ?? []);
}

function parseEnums(schema: string): Map<string, Map<string, string>> {
  const code = schema.replace(STRING_OR_COMMENT, (text) => (text.startsWith('"') ? text : ''));
  const enums = [...code.matchAll(ENUM)].map(([, name, body]) => {
    const values = [...body.matchAll(ENUM_VALUE)];
    const byStoredName = values.map(([, value, stored = value]) => [stored, value] as const);
    return [
      name,
      new Map([...byStoredName, ...values.map(([, it]) => [it, it] as const)]),
    ] as const;
  });
  return new Map(enums);
}

/** The type that a field declares for its column, such as `VarChar(50)`. */
export function nativeTypeOf({ attributes }: PrismaField): string | undefined {
  return /@\w+\.(\S+)/.exec(attributes)?.[1];
}

function parseBlock(body: string, enums: Map<string, Map<string, string>>): PrismaBlock {
  const fields = [...body.matchAll(FIELD)]
    .map(([, name, type, modifier, attributes]) => {
      const optional = modifier === '?';
      return { name, type, optional, list: modifier === '[]', attributes, values: enums.get(type) };
    })
    // The client has neither of these.
    .filter(({ type, attributes }) => type !== 'Unsupported' && !/@ignore\b/.test(attributes));
  const marked = (mark: RegExp): string[][] =>
    fields.filter(({ attributes }) => mark.test(attributes)).map(({ name }) => [name]);
  const isRequired = (name: string): boolean =>
    fields.some((it) => it.name === name && !it.optional);
  const criteria = [
    ...marked(/@id\b/),
    ...fieldLists(body, 'id'),
    ...marked(/@unique\b/),
    ...fieldLists(body, 'unique'),
  ];
  return { fields, key: criteria.find((names) => names.every(isRequired)) ?? [] };
}

/** The models and views of a schema, by name. */
export function parseSchema(schema: string): Map<string, PrismaBlock> {
  const code = schema.replace(STRING_OR_COMMENT, '').replace(PARTIAL_UNIQUE, '');
  const enums = parseEnums(schema);
  const blocks = [...code.matchAll(BLOCK)];
  return new Map(blocks.map(([, name, body]) => [name, parseBlock(body, enums)]));
}
