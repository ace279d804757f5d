import { HttpException } from '@nestjs/common';
import {
  bodyType,
  bodyValue,
  readBodyObjects,
  type BodyReading,
} from '../../converter/read/body-objects.js';
import { documentOf, jsonOf, type Document } from '../../converter/read/parse.js';
import type { ViewReader } from '../../converter/read/view-reader.js';
import { branchesOf } from '../../model/forms/branches.js';
import { isPlaceholder } from '../../model/identity/identity-map.js';
import type { ViewOrList } from '../../model/views/view-or-list.js';
import { nodeUnder, type ValueType } from '../../model/views/view-tree.js';
import { DtoKitError, hasCode, type DtoIssue } from '../../support/errors.js';
import { isObject } from '../../support/json.js';
import { MAX_ISSUES, Mismatch } from '../../support/mismatch.js';
import { bodyChecks } from './body-checks.js';
import { BodyInput } from './body-input.js';
import { bodyError, joinIssues, type BodyIssue } from './body-issues.js';
import { itemPaths } from './body-parts.js';
import { runsRules, type DtoBodyOptions } from './dto-body.options.js';
import { withNestedNames } from './form-fields.js';
import type { BuiltInRules } from './rule-probe.js';
import { runChecks } from './rule-runner.js';
import { RuleValues } from './rule-values.js';
import { applySchema } from './standard-schema.js';

/** One request's body, and how its route reads it. */
export interface BodyRequest {
  readonly body: unknown;
  /** Whether it came as a urlencoded or multipart form. */
  readonly isForm: boolean;
  readonly view: ViewOrList;
  readonly options: DtoBodyOptions;
}

function topLevelNames(type: ValueType): string[] {
  return branchesOf(nodeUnder(type)!).flatMap(({ fields }) => fields.map(({ name }) => name));
}

function documentIn({ body, isForm, options: { from } }: BodyRequest, type: ValueType): Document {
  const document = documentOf(
    isForm ? withNestedNames(body, from === undefined ? topLevelNames(type) : [from]) : body,
  );
  if (from === undefined) return document;
  const json = jsonOf(document);
  return { json: isObject(json) && Object.hasOwn(json, from) ? json[from] : undefined };
}

/**
 * Refuses a stub at the top level of a body, since it would skip the check of every required field.
 */
function rootStubs(value: object): DtoIssue[] {
  const at = [value].flat().findIndex(isPlaceholder);
  if (at < 0) return [];
  const path = Array.isArray(value) ? `/${at}` : '/';
  return [{ path, expected: 'a whole object', found: 'a stub' }];
}

/** The same error with an issue, so that a client finds every failure in one place. */
function withIssue({ code, message, cause }: DtoKitError): DtoKitError {
  const issues = [
    { path: '/', expected: 'JSON', found: 'something else', message: 'the body must be JSON' },
  ];
  return new DtoKitError(code, message, { cause, issues });
}

/** The steps of reading one body. */
class BodyReader {
  readonly #type: ValueType;
  readonly #values: RuleValues;
  /** What the application's transforms, schema and rules threw. */
  readonly #errors: unknown[] = [];

  constructor(
    private readonly reader: ViewReader,
    private readonly request: BodyRequest,
    builtIn: BuiltInRules,
  ) {
    this.#type = bodyType(reader, request.view);
    this.#values = new RuleValues(builtIn);
  }

  async read(): Promise<object | DtoKitError> {
    let reading: BodyReading;
    try {
      reading = this.#checkTypes();
    } catch (error) {
      if (hasCode(error, 'INVALID_JSON')) return withIssue(error);
      if (!hasCode(error, 'INVALID_INPUT')) throw error;
      reading = { issues: error.issues };
    }
    this.#throwErrors(reading);
    const issues = reading.value ? await this.#validate(reading, reading.value) : reading.issues;
    if (issues.length === 0) return reading.value!;
    return bodyError(this.#type, issues, this.request.options.from, this.request.isForm);
  }

  #checkTypes(): BodyReading {
    const { view, isForm, options } = this.request;
    let document = documentIn(this.request, this.#type);
    const input = new BodyInput(options);
    if (isForm || options.transform) {
      document = { json: input.prepare(this.#type, jsonOf(document), isForm) };
      this.#errors.push(...input.errors.slice(0, MAX_ISSUES));
    }
    const isTypesOnly = !isForm && !options.transform && !options.schema && !runsRules(options);
    const reading: BodyReading = isTypesOnly
      ? { value: bodyValue(this.reader, view, document, options) as object, issues: [] }
      : readBodyObjects(this.reader, view, document, options, (scalar, json, depth) => {
          if (json instanceof Mismatch) throw json;
          return input.decoded.has(json) ? json : this.#values.read(scalar, json, depth);
        });
    const mayBeStub = reading.issues.length === 0 && !options.mode && !options.partial;
    const stubs = mayBeStub ? rootStubs(reading.value!) : [];
    return stubs.length > 0 ? { issues: stubs } : reading;
  }

  /** The schema goes first, so that the rules see the values that the handler will get. */
  async #validate(reading: BodyReading, value: object): Promise<DtoIssue[]> {
    const { options } = this.request;
    const { issues, drafts } = reading;
    const paths = options.schema && runsRules(options) ? itemPaths(this.#type, value) : undefined;
    let ofSchema: BodyIssue[] = [];
    try {
      if (options.schema) ofSchema = await applySchema(options.schema, this.#type, value, drafts);
    } catch (error) {
      this.#errors.push(error);
    }
    this.#throwErrors(reading);
    if (!runsRules(options)) return joinIssues(issues, [], ofSchema);

    const checks = bodyChecks(this.#type, value, { options, drafts, paths, values: this.#values });
    const { breaches, errors } = await runChecks(checks, MAX_ISSUES, issues.length === 0);
    this.#errors.push(...errors);
    this.#throwErrors(reading);
    return joinIssues(issues, breaches, ofSchema);
  }

  /**
   * Rethrows what the application's transforms, schema or rules threw. If the body also has a wrong
   * type, that probably caused the error, so the answer stays 400. An `HttpException` is
   * deliberate, and is always rethrown.
   */
  #throwErrors({ issues }: BodyReading): void {
    for (const error of this.#errors) {
      if (issues.length === 0 || error instanceof HttpException) throw error;
    }
  }
}

/**
 * Reads a request's body, and checks it against the rules and the schema. What the client did wrong
 * is returned. What is thrown is the application's own fault, such as a rule whose query fails.
 */
export function readBody(
  reader: ViewReader,
  request: BodyRequest,
  builtIn: BuiltInRules,
): Promise<object | DtoKitError> {
  return new BodyReader(reader, request, builtIn).read();
}
