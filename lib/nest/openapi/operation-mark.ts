import { DtoKitError } from '../../support/errors.js';
import { metadataOf, SWAGGER_EXTENSIONS, SWAGGER_RESPONSES } from '../nest-metadata.js';

// documentViews() must find the route of each operation in a finished document, so each handler is
// marked with an OpenAPI extension. Paths and operation ids would not do, because prefixes,
// versions and id factories change them.

export const OPERATION_MARK = 'x-dtokit-handler';

/** This mark is a response, because Swagger 11 and 12 both copy those from a controller. */
const CONTROLLER_MARK = 'x-dtokit-controller';

/** What the marks need to know of a route. */
interface MarkedRoute {
  readonly name: string;
  readonly host: object;
  readonly handler: object;
}

interface MarkedOperation {
  [OPERATION_MARK]?: unknown;
  responses?: Record<string, Record<string, unknown> | undefined>;
}

/** Applications in one process share their classes, so they must agree on the marks. */
const marks = new WeakMap<object, number>();
let markCount = 0;

function markOf(target: object): number {
  if (!marks.has(target)) {
    markCount++;
    marks.set(target, markCount);
  }
  return marks.get(target)!;
}

function addMetadata(key: string, more: object, target: object): void {
  Reflect.defineMetadata(key, { ...metadataOf<object>(key, target), ...more }, target);
}

/** Marks a handler. `sharing` has several routes if several controllers inherit the handler. */
export function markOperations(sharing: readonly MarkedRoute[]): void {
  const { handler } = sharing[0];
  addMetadata(SWAGGER_EXTENSIONS, { [OPERATION_MARK]: markOf(handler) }, handler);
  if (sharing.length === 1) {
    return;
  }
  for (const { host } of sharing) {
    const mark = { description: String(markOf(host)) };
    addMetadata(SWAGGER_RESPONSES, { [CONTROLLER_MARK]: mark }, host);
  }
}

/** Removes the marks from an operation, and returns the route that they lead to. */
export function takeMarks<Route extends MarkedRoute>(
  operation: MarkedOperation,
  entries: readonly Route[],
): Route | undefined {
  const handlerMark = operation[OPERATION_MARK];
  const controllerMark = operation.responses?.[CONTROLLER_MARK]?.description;
  delete operation[OPERATION_MARK];
  delete operation.responses?.[CONTROLLER_MARK];
  const sharing = entries.filter(({ handler }) => markOf(handler) === handlerMark);
  if (new Set(sharing.map(({ host }) => host)).size <= 1) return sharing[0];
  const marked = sharing.find(({ host }) => String(markOf(host)) === controllerMark);
  if (marked) return marked;
  const names = sharing.map(({ name }) => name).join(' or ');
  throw new DtoKitError(
    'INVALID_ROUTE',
    `Cannot tell whether an operation is ${names}, since its response ${CONTROLLER_MARK} is missing. Pass the document to documentViews() as SwaggerModule.createDocument() made it.`,
  );
}
