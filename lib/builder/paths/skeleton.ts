import type { FieldModel, ValueType, ViewNode } from '../../model/views/view-tree.js';
import { checkLoops, pathEntries } from './paths.js';

/** Uses built-in types only, so that the source compiles with no imports from the application. */
function typeSource(type: ValueType): string {
  switch (type.kind) {
    case 'scalar':
      return type.scalar.opaque ? 'unknown' : type.scalar.typeName;
    case 'view':
      return 'object';
    case 'list':
      return `Array<${typeSource(type.of)}>`;
    case 'set':
      return `Set<${typeSource(type.of)}>`;
    case 'map':
      return `Map<string, ${typeSource(type.of)}>`;
  }
}

/** Several fields share a path if they are in different branches of a `oneOf()`. */
function returnTypeSource(fields: readonly FieldModel[]): string {
  const members = new Set(fields.map(({ type }) => typeSource(type)));
  if (fields.some((field) => field.nullable)) members.add('null');
  if (fields.some((field) => field.optional)) members.add('undefined');
  return members.has('unknown') ? 'unknown' : [...members].join(' | ');
}

/** `/port/name` becomes `PortName`. */
function pascalCase(text: string): string {
  return text.replace(/(?:\W+|^)(\w?)/g, (_, letter: string) => letter.toUpperCase());
}

function methodSource(name: string, path: string, fields: readonly FieldModel[]): string {
  return `  @Path(${JSON.stringify(path)})
  ${name}(request: ValueRequest): ${returnTypeSource(fields)} {
    throw new Error(\`Fill in \${request.path}\`);
  }
`;
}

/** Returns the source of a helper class, with a method for each path that needs a value. */
export function helperSkeleton(node: ViewNode): string {
  checkLoops(node);
  const fieldsByPath = new Map<string, FieldModel[]>();
  for (const { path, field, expanded } of pathEntries(node)) {
    // The builder creates a required nested object itself.
    if (expanded && field.required) continue;
    fieldsByPath.set(path, [...(fieldsByPath.get(path) ?? []), field]);
  }
  const usedNames = new Set<string>();
  const methods: string[] = [];
  for (const [path, fields] of fieldsByPath) {
    let name = `get${pascalCase(path)}`;
    while (usedNames.has(name)) name += '_';
    usedNames.add(name);
    methods.push(methodSource(name, path, fields));
  }
  const className = pascalCase(node.name).replace(/^\d/, '_$&');
  return `import { Path, type ValueRequest } from 'nestjs-dtokit/core';

export class ${className}Helper {
${methods.join('\n')}}
`;
}
