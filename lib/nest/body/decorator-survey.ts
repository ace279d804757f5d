// Which decorators of class-validator and class-transformer the fields of a view have, at any depth.
// Each function gives names such as `UserInput.email`, for the messages at start-up.
import { TransformationType } from 'class-transformer';
import { isData } from '../../converter/read/body-objects.js';
import { branchesOf } from '../../model/forms/branches.js';
import {
  discriminatorOf,
  excludedFromInput,
  excludesAll,
  inputNameOf,
  isExcludedFromOutput,
  transformsOf,
  type TransformDecorator,
} from '../../model/leaves/instances/transformer-metadata.js';
import { declarationsOf } from '../../model/views/metadata.js';
import { resolveThunk } from '../../model/views/type-resolution.js';
import { nodesBelow, type ViewNode } from '../../model/views/view-tree.js';
import { isObject } from '../../support/json.js';
import { classOf, isJsonType, propertiesOf, type Property } from './declared-types.js';
import { fieldRulesOf, viewsBehind } from './field-rules.js';
import { defaultsOf, fieldTransformsOf, inputTransformsOf } from './field-transforms.js';
import { isCondition, isNesting, rulesOfClass, type Groups } from './rule-metadata.js';

function nodesFrom(roots: readonly ViewNode[]): ViewNode[] {
  return [...new Set(roots.flatMap((root) => [...branchesOf(root), ...nodesBelow(root)]))];
}

function namesIn(
  roots: readonly ViewNode[],
  find: (node: ViewNode) => readonly { name: string }[],
): string[] {
  const names = nodesFrom(roots).flatMap((node) =>
    find(node).map(({ name }) => `${node.name}.${name}`),
  );
  return [...new Set(names)];
}

/** The class of the value objects in a declared type, under any lists, sets and maps. */
function leafClassOf(type: unknown): object | undefined {
  const resolved = resolveThunk(type);
  if (Array.isArray(resolved)) return leafClassOf(resolved[0]);
  if (isObject(resolved)) return leafClassOf(resolved.of);
  return typeof resolved === 'function' ? resolved : undefined;
}

export function fieldsWithRules(roots: readonly ViewNode[]): string[] {
  return namesIn(roots, (node) =>
    fieldRulesOf(node)
      .filter(({ field, ofView, ofDomain }) => {
        const leafClass = field.node ? undefined : leafClassOf(field.nominalType);
        const ofLeaf = leafClass ? rulesOfClass(leafClass) : [];
        return [...ofView, ...ofDomain, ...ofLeaf].some((rule) => !isCondition(rule));
      })
      .map(({ field }) => field),
  );
}

/** The properties of a view's own class that have rules, though a body cannot set them. */
export function rulesOutsideFields(roots: readonly ViewNode[]): string[] {
  return namesIn(roots, ({ view, domain, keysOnly }) => {
    if (keysOnly) return [];
    const isDeclared = (name: string): boolean =>
      declarationsOf(view, 'fields').has(name) || declarationsOf(domain, 'keys').has(name);
    return rulesOfClass(view)
      .filter((rule) => !isDeclared(rule.propertyName) && !rulesOfClass(domain).includes(rule))
      .map(({ propertyName }) => ({ name: propertyName }));
  });
}

/**
 * The classes that a `@Type()` may return. If its function throws without real data, `Object`
 * stands for them.
 */
function classesOf(property: Property): object[] {
  const subTypes = discriminatorOf(property.owner, property.name)?.subTypes ?? [];
  const classes = subTypes.map(({ value }) => value as object);
  try {
    const type = classOf(property, {}, undefined);
    return type ? [type, ...classes] : classes;
  } catch {
    return [Object, ...classes];
  }
}

/** The `Json` fields with `@ValidateNested()`, and the classes that `@Type()` gives each. */
function nestedJsonIn(node: ViewNode): { name: string; classes: object[] }[] {
  return fieldRulesOf(node)
    .filter(
      ({ field, ofView, ofDomain }) =>
        isJsonType(field.type) && [...ofView, ...ofDomain].some(isNesting),
    )
    .map(({ field }) => ({
      name: field.name,
      classes: propertiesOf(node, field).flatMap(classesOf),
    }));
}

/** The `Json` fields whose `@ValidateNested()` has no class to take rules from. */
export function untypedNesting(roots: readonly ViewNode[]): string[] {
  return namesIn(roots, (node) => nestedJsonIn(node).filter(({ classes }) => classes.length === 0));
}

/**
 * The properties that have a class-validator rule. class-transformer cannot list those of a class.
 */
function knownProperties(owner: object): Property[] {
  return rulesOfClass(owner).map(({ propertyName: name }) => ({ owner, name }));
}

/** The `Json` fields in which a class that `@Type()` names passes `test`, at any depth. */
function jsonFieldsWith(node: ViewNode, test: (owner: object) => boolean): { name: string }[] {
  return nestedJsonIn(node).filter(({ classes }) => {
    // The loop also visits the classes that it adds.
    const owners = new Set(classes);
    for (const owner of owners) {
      for (const inner of knownProperties(owner).flatMap(classesOf)) owners.add(inner);
    }
    return [...owners].some(test);
  });
}

export function fieldsWithTransforms(roots: readonly ViewNode[], groups: Groups): string[] {
  const hasTransforms = (owner: object): boolean =>
    knownProperties(owner).some((it) => inputTransformsOf(it, groups).length > 0);
  return namesIn(roots, (node) => [
    ...fieldTransformsOf(node, groups).keys(),
    ...jsonFieldsWith(node, hasTransforms),
  ]);
}

function hasDefaults(owner: object): boolean {
  try {
    return rulesOfClass(owner).length > 0 && defaultsOf(owner).length > 0;
  } catch {
    // Its constructor needs arguments, which the first request will report.
    return false;
  }
}

/** The `Json` fields whose class has `@Exclude()` or defaults. */
export function jsonWithExclusionsOrDefaults(roots: readonly ViewNode[]): string[] {
  const changesMembers = (owner: object): boolean =>
    excludesAll(owner) || excludedFromInput(owner).length > 0 || hasDefaults(owner);
  return namesIn(roots, (node) => jsonFieldsWith(node, changesMembers));
}

/** The fields to which their view's own `@Expose({ name })` gives a name that a body is not read by. */
export function renamedFields(roots: readonly ViewNode[]): string[] {
  return namesIn(roots, ({ view, fields }) =>
    fields.filter(
      ({ name, computed }) =>
        !computed && viewsBehind(view, name).some((it) => inputNameOf(it, name) !== name),
    ),
  );
}

/** The transforms that these views have for a body. */
export function inputTransforms(roots: readonly ViewNode[]): Set<TransformDecorator> {
  const ofFields = nodesFrom(roots).flatMap((node) => [...fieldTransformsOf(node).values()]);
  return new Set(ofFields.flatMap(({ transforms }) => transforms));
}

/** The fields that class-transformer would hide or change in a response, and a view sends as they are. */
export function fieldsSentUnchanged(
  roots: readonly ViewNode[],
  forBodies: ReadonlySet<TransformDecorator>,
): string[] {
  const isGuarded = ({ owner, name }: Property): boolean =>
    isExcludedFromOutput(owner, name) ||
    transformsOf(owner, name, TransformationType.CLASS_TO_PLAIN).some((it) => !forBodies.has(it));
  return namesIn(roots, (node) =>
    node.fields.filter(
      (field) => field.named && !field.compute && propertiesOf(node, field).some(isGuarded),
    ),
  );
}

/** The properties outside a view to which the domain class's constructor gives a value. */
export function defaultsOutsideFields(roots: readonly ViewNode[]): string[] {
  const names = roots.flatMap(branchesOf).flatMap(({ create, domain, fields, tag }) => {
    const inView = [...fields.map(({ stored }) => stored), tag?.stored];
    return Object.entries(create())
      .filter(([name, value]) => value !== undefined && isData(value) && !inView.includes(name))
      .map(([name]) => `${domain.name}.${name}`);
  });
  return [...new Set(names)];
}
