// A generated client does not say which fields are keys or may be null, but it has its schema's text.

export interface PrismaField {
  readonly name: string;
  readonly type: string;
  readonly optional: boolean;
  readonly list: boolean;
  /** The rest of its line, such as `@id @db.Uuid`. */
  readonly attributes: string;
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
const FIELD = /^[ \t]*([^\s@]+)[ \t]+([^\s?[(@]+)(\[\]|\?)?(.*)$/gm;

/** The lists of fields in each `@@id([a, b])`, or in each `@@unique`. */
function fieldLists(body: string, attribute: string): string[][] {
  const lists = body.matchAll(new RegExp(`@@${attribute}\\s*\\([^[]*\\[([^\\]]*)\\]`, 'g'));
  // A field may have arguments: `a(sort: Desc)`.
  return [...lists].map(([, list]) => list.replace(/\([^)]*\)/g, '').match(/[^\s,]+/g) ?? []);
}

function parseBlock(body: string): PrismaBlock {
  const fields = [...body.matchAll(FIELD)]
    .map(([, name, type, modifier, attributes]) => {
      return { name, type, optional: modifier === '?', list: modifier === '[]', attributes };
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
  return new Map([...code.matchAll(BLOCK)].map(([, name, body]) => [name, parseBlock(body)]));
}
