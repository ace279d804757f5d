import { isObject, type UnknownRecord } from '../../support/json.js';
import { literal, objectSource, union, type Member } from './source-text.js';

/** The members that a JSON Schema of an object lists. */
export function schemaMembers(schema: UnknownRecord, sourceOf = schemaSource): Member[] {
  const required = Array.isArray(schema.required) ? schema.required : [];
  return Object.entries(isObject(schema.properties) ? schema.properties : {}).map(
    ([name, member]) => ({ name, type: sourceOf(member), optional: !required.includes(name) }),
  );
}

function sourceOfType(type: unknown, schema: UnknownRecord): string {
  switch (type) {
    case 'string':
    case 'number':
    case 'boolean':
    case 'null':
      return type;
    case 'integer':
      return 'number';
    case 'array':
      return `Array<${schemaSource(schema.items)}>`;
    case 'object': {
      const members = schemaMembers(schema);
      if (members.length > 0) return objectSource(members);
      return `{ [name: string]: ${schemaSource(schema.additionalProperties)} }`;
    }
    default:
      return 'JsonValue';
  }
}

function alternativesOf(schema: UnknownRecord): string[] {
  if (schema.const !== undefined) return [literal(schema.const)];
  if (Array.isArray(schema.enum)) return schema.enum.map(literal);
  const choices = schema.anyOf ?? schema.oneOf;
  if (Array.isArray(choices)) return choices.map((choice) => schemaSource(choice));
  return [schema.type].flat().map((type) => sourceOfType(type, schema));
}

/** The TypeScript type of a JSON Schema. A schema that is not understood becomes `JsonValue`. */
export function schemaSource(schema: unknown): string {
  if (!isObject(schema)) return 'JsonValue';
  const alternatives = alternativesOf(schema);
  return union(schema.nullable === true ? [...alternatives, 'null'] : alternatives);
}
