import { perNode, type FieldModel, type ViewNode } from '../../model/views/view-tree.js';
import { DtoKitError } from '../../support/errors.js';
import { fieldsWithOwners, leadsBack } from '../stored-fields.js';

interface Edge {
  readonly from: ViewNode;
  readonly name: string;
}

function loopError(loop: readonly Edge[]): DtoKitError {
  const steps = [...loop.map(({ from, name }) => `${from.name}.${name}`), loop[0].from.name];
  return new DtoKitError(
    'VIEW_LOOP',
    `Cannot build the loop ${steps.join(' → ')}. Put follow: 'keys' on one of these fields.`,
  );
}

/** Throws if several views nest each other in a loop. A view that passes is not checked again. */
export const checkLoops = perNode((root) => {
  const passed = new Set<ViewNode>();
  function visit(node: ViewNode, trail: readonly Edge[]): void {
    const loopStart = trail.findIndex(({ from }) => from.id === node.id);
    if (loopStart >= 0) throw loopError(trail.slice(loopStart));
    if (passed.has(node)) return;
    for (const { owner, field } of fieldsWithOwners(node)) {
      const { name, node: child } = field;
      if (child && !leadsBack(owner, child)) visit(child, [...trail, { from: node, name }]);
    }
    passed.add(node);
  }
  visit(root, []);
  return true;
});

export interface PathEntry {
  readonly path: string;
  readonly field: FieldModel;
  /** Whether the paths below this one are listed too. */
  readonly expanded: boolean;
}

/**
 * Lists the paths below the root. It does not go into a list, or into a view that nests itself in
 * full. A path is listed once for each branch of a `oneOf()` that has it.
 */
export function pathEntries(node: ViewNode, above = ''): PathEntry[] {
  return fieldsWithOwners(node).flatMap(({ owner, field }) => {
    const path = `${above}/${field.name}`;
    const expanded = field.type.kind === 'view' && !leadsBack(owner, field.node);
    const below = expanded ? pathEntries(field.node!, path) : [];
    return [{ path, field, expanded }, ...below];
  });
}

/** Every path that a build may ask for, in order. */
export function listPaths(node: ViewNode): string[] {
  checkLoops(node);
  return ['/', ...new Set(pathEntries(node).map(({ path }) => path))];
}

/** Whether a path exists, at any depth. */
export function hasPath(node: ViewNode, path: string, options: { throughLists: boolean }): boolean {
  return fieldsWithOwners(node).some(({ field: { name, node: child, type } }) => {
    const step = `/${name}`;
    if (!child || !path.startsWith(`${step}/`)) return path === step;
    const mayEnter = options.throughLists || type.kind === 'view';
    return mayEnter && hasPath(child, path.slice(step.length), options);
  });
}

export function unknownPath(node: ViewNode, path: string): string {
  return `${path} is not a path of the view. builder.paths(${node.name}) lists them.`;
}
