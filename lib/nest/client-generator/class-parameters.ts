// The properties of a class behind `@Query()` or `@Param()`. TypeScript keeps no list of them, so
// they are collected from the decorators of Swagger and of class-validator, and from defaults.
import type { Type } from '@nestjs/common';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { isCondition, rulesOfClass, type Rule } from '../body/rule-metadata.js';
import { metadataOf } from '../nest-metadata.js';

const SWAGGER_NAMES = 'swagger/apiModelPropertiesArray';
const SWAGGER_PROPERTY = 'swagger/apiModelProperties';
const SWAGGER_PLUGIN = '_OPENAPI_METADATA_FACTORY';

/** What is known about one parameter. The members are named as in Swagger's decorators. */
export interface Parameter {
  readonly name: string;
  /** A class, the name of a JSON type, `[type]`, or a function that returns one of those. */
  readonly type?: unknown;
  readonly isArray?: boolean;
  readonly items?: Partial<Parameter>;
  readonly enum?: unknown;
  readonly required?: boolean;
}

const TYPES_OF_RULES = new Map<unknown, unknown>([
  ['isString', String],
  ['isInt', Number],
  ['isNumber', Number],
  ['isBoolean', Boolean],
  ['isDate', Date],
]);

function fromRules(rules: readonly Rule[]): Partial<Parameter> {
  if (rules.length === 0) return {};
  const members = rules.find(({ name }) => name === 'isEnum' || name === 'isIn')?.constraints?.[0];
  return {
    type: rules.map(({ name }) => TYPES_OF_RULES.get(name)).find(Boolean),
    enum: members,
    isArray: rules.some(({ each, name }) => each === true || name === 'isArray'),
    required: !rules.some(isCondition),
  };
}

/** What Swagger's compiler plugin has found in a class and in its bases. */
function fromPlugin(type: unknown): Record<string, Partial<Parameter>> {
  if (typeof type !== 'function') return {};
  const own = (type as { [SWAGGER_PLUGIN]?: () => Record<string, Partial<Parameter>> })[
    SWAGGER_PLUGIN
  ];
  return { ...fromPlugin(Object.getPrototypeOf(type)), ...own?.call(type) };
}

function defaultsOf(type: Type): UnknownRecord {
  try {
    const instance: unknown = new type();
    return isObject(instance) ? instance : {};
  } catch {
    return {};
  }
}

export function classParameters(type: Type): Parameter[] {
  const prototype = type.prototype as object;
  const rules = rulesOfClass(type);
  const plugin = fromPlugin(type);
  const defaults = defaultsOf(type);
  // Swagger puts a colon before each name.
  const documented = metadataOf<string[]>(SWAGGER_NAMES, prototype)?.map((it) => it.slice(1)) ?? [];
  const validated = rules.map(({ propertyName }) => propertyName);
  const names = [...documented, ...validated, ...Object.keys(plugin), ...Object.keys(defaults)];

  return [...new Set(names)].map((name) => {
    const decorated = metadataOf<Partial<Parameter>>(SWAGGER_PROPERTY, prototype, name);
    const swagger = { ...plugin[name], ...decorated };
    const fromValidator = fromRules(rules.filter(({ propertyName }) => propertyName === name));
    const declaredType = metadataOf('design:type', prototype, name);
    const types = [swagger.type, declaredType, fromValidator.type, defaults[name]?.constructor];
    const isRequired = fromValidator.required ?? swagger.required ?? decorated !== undefined;
    return {
      name: swagger.name ?? name,
      type: types.find((it) => it !== undefined && it !== Object && it !== Array),
      isArray: swagger.isArray === true || fromValidator.isArray === true || types.includes(Array),
      items: swagger.items,
      enum: swagger.enum ?? fromValidator.enum,
      required: isRequired && defaults[name] === undefined,
    };
  });
}
