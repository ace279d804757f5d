import {
  Inject,
  Injectable,
  Optional,
  type ArgumentMetadata,
  type OnModuleInit,
  type PipeTransform,
} from '@nestjs/common';
import { ViewReader } from '../../converter/read/view-reader.js';
import type { ViewOrList } from '../../model/views/view-or-list.js';
import { DtoKitError } from '../../support/errors.js';
import { httpException } from '../http-errors.js';
import { fromRootModule } from '../required-module.js';
import type { Conversion } from '../routes/route-metadata.js';
import { choiceIn } from '../routes/view-choice.js';
import type { DtoBodyOptions } from './dto-body.options.js';
import { isForm } from './form-requests.js';
import { readBody } from './read-body.js';
import { probeRules, type BuiltInRules } from './rule-probe.js';

/** A body with the view that was chosen for it. A pipe has no `ExecutionContext` to choose by. */
export class BodyWithView {
  constructor(
    readonly body: unknown,
    readonly view: ViewOrList,
  ) {}
}

function withView(input: unknown, { view }: Conversion<DtoBodyOptions>): BodyWithView {
  if (!choiceIn(view)) return new BodyWithView(input, view as ViewOrList);
  if (input instanceof BodyWithView) return input;
  throw new DtoKitError(
    'INVALID_ROUTE',
    "A pipe replaced the value of a @DtoBody(chooseView(...)) parameter. Make it pass over parameters of the type 'custom'.",
  );
}

/** Reads the value of a `@DtoBody()` parameter. */
@Injectable()
export class DtoBodyPipe implements PipeTransform, OnModuleInit {
  readonly #reader: ViewReader;
  #builtInRules: Promise<BuiltInRules> | undefined;

  constructor(@Optional() @Inject(ViewReader) reader?: ViewReader) {
    this.#reader = fromRootModule(reader, '@DtoBody()');
  }

  async onModuleInit(): Promise<void> {
    await this.#probeRules();
  }

  /** A lazily loaded module gets no `onModuleInit`, so its first request runs the probe. */
  #probeRules(): Promise<BuiltInRules> {
    this.#builtInRules ??= probeRules();
    return this.#builtInRules;
  }

  async transform(input: unknown, { data }: ArgumentMetadata): Promise<unknown> {
    const conversion = data as unknown as Conversion<DtoBodyOptions>;
    const { body, view } = withView(await input, conversion);
    const request = { body, isForm: isForm(body), view, options: conversion.options };
    const outcome = await readBody(this.#reader, request, await this.#probeRules());
    if (outcome instanceof DtoKitError) throw httpException(400, outcome);
    return outcome;
  }
}
