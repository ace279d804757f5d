// Makes the objects of a request body that has a `mode`. Nothing is shared or filled in place.
import { asReceivedBody } from '../../model/forms/derived-forms.js';
import { markPlaceholder } from '../../model/identity/identity-map.js';
import { itemViewOf, type ViewOrList } from '../../model/views/view-or-list.js';
import { nodeUnder, type ValueType, type ViewNode } from '../../model/views/view-tree.js';
import { inputError, type DtoIssue } from '../../support/errors.js';
import { hasTag, type UnknownRecord } from '../../support/json.js';
import { MAX_ISSUES, Mismatch } from '../../support/mismatch.js';
import { checkChoice, type BodyMode, type BodyOptions } from '../options.js';
import type { Draft } from './draft.js';
import type { Document } from './parse.js';
import type { BodyCheck } from './plain-checker.js';
import type { ViewReader } from './view-reader.js';

/** A patch is a plain object, so that it holds only what was sent. */
function emptyPatch({ tag }: ViewNode): UnknownRecord {
  if (!tag) return {};
  // If the entity has only a getter for the tag, hide it from Object.assign, which would throw.
  const member = { value: tag.value, enumerable: tag.assigned, writable: true, configurable: true };
  return Object.defineProperty({}, tag.stored, member);
}

/**
 * Whether a value could come from a column. Any other object may belong to the ORM, or be an
 * injected service.
 */
export function isData(value: unknown): boolean {
  if (typeof value === 'function') return false;
  return (
    typeof value !== 'object' || value === null || Array.isArray(value) || hasTag(value, 'Date')
  );
}

/**
 * Makes an object that refers to an entity by key. The constructor's defaults are removed, because
 * a cascading save would write them over the stored row.
 */
function emptyReference(node: ViewNode): UnknownRecord {
  const object = node.create() as UnknownRecord;
  for (const [name, value] of Object.entries(object)) {
    if (name !== node.tag?.stored && isData(value)) Reflect.deleteProperty(object, name);
  }
  markPlaceholder(object);
  return object;
}

function emptyObject(node: ViewNode, mode: BodyMode): UnknownRecord {
  if (mode === 'patch') return emptyPatch(node);
  return node.keysOnly ? emptyReference(node) : (node.create() as UnknownRecord);
}

/** The draft of each object in a body. It shows which values were sent, and which are defaults. */
export type BodyDrafts = ReadonlyMap<object, Draft>;

/**
 * Turns drafts into objects. A wrong field is left unset, and a wrong list item stays a `Mismatch`.
 */
class BodyObjects {
  readonly drafts = new Map<object, Draft>();

  constructor(private readonly mode: BodyMode) {}

  value(type: ValueType, drafts: unknown): unknown {
    if (drafts instanceof Mismatch) return drafts;
    if (!('of' in type)) return this.#object(drafts as Draft);
    const valueOf = (item: unknown): unknown => this.value(type.of, item);
    if (type.kind === 'map') {
      return new Map(
        [...(drafts as Map<string, unknown>)].map(([key, item]) => [key, valueOf(item)]),
      );
    }
    const items = [...(drafts as Iterable<unknown>)].map(valueOf);
    return type.kind === 'set' ? new Set(items) : items;
  }

  #object(draft: Draft): UnknownRecord {
    const [node, ...values] = draft;
    const object = emptyObject(node, this.mode);
    node.fields.forEach((field, at) => {
      const value = values[at];
      if (value === undefined || value instanceof Mismatch) return;
      object[field.stored] = field.node && value !== null ? this.value(field.type, value) : value;
    });
    this.drafts.set(object, draft);
    return object;
  }
}

/** The type of a whole body. A client must not set a field that has `compute`. */
export function bodyType(reader: ViewReader, view: ViewOrList): ValueType {
  const node = asReceivedBody(reader.registry.node(itemViewOf(view)));
  const item: ValueType = { kind: 'view', node };
  return Array.isArray(view) ? { kind: 'list', of: item } : item;
}

export interface BodyReading {
  /**
   * If there are `issues`, this holds only what could be read. Use it only for further validation.
   */
  readonly value?: object;
  readonly issues: readonly DtoIssue[];
  /** Absent for a valid body with no `mode`, since its fields then hold no defaults. */
  readonly drafts?: BodyDrafts;
}

/** Reads all the values of a body that have the right type, so that they can still be validated. */
export function readBodyObjects(
  reader: ViewReader,
  view: ViewOrList,
  document: Document,
  options: BodyOptions,
  readLeaf?: BodyCheck['readLeaf'],
): BodyReading {
  const { mode } = options;
  checkChoice('mode', mode, ['patch', 'create']);
  const type = bodyType(reader, view);
  const isList = type.kind === 'list';
  const issues: DtoIssue[] = [];
  const documents = reader.documents(nodeUnder(type)!, options);
  const checked = documents.body(document, isList, { mode, issues, readLeaf });
  if (checked instanceof Mismatch || issues.length >= MAX_ISSUES) return { issues };
  if (!mode && issues.length === 0) {
    return { value: reader.filler(options).nested(type, checked) as object, issues };
  }
  const objects = new BodyObjects(mode ?? 'create');
  try {
    return { value: objects.value(type, checked) as object, issues, drafts: objects.drafts };
  } catch (error) {
    // A setter may refuse a value that has a wrong part.
    if (issues.length > 0) return { issues };
    throw error;
  }
}

/**
 * Reads a request body, and throws if a type is wrong. It is not a method of the reader, so that a
 * browser bundle can leave it out.
 */
export function bodyValue(
  reader: ViewReader,
  view: ViewOrList,
  document: Document,
  options: BodyOptions = {},
): unknown {
  const node = nodeUnder(bodyType(reader, view))!;
  if (!options.mode) return reader.readAs(node, Array.isArray(view), document, options);
  const { value, issues } = readBodyObjects(reader, view, document, options);
  if (issues.length > 0) throw inputError(node.name, ...issues);
  return value;
}
